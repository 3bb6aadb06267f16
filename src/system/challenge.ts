// What passes between the code that writes to a registry and the code that asks a person for the second factor.

/** What a write shows of the second factor. */
export interface Proof {
  /** A typed code, or the token of a browser's confirmation. */
  readonly otp: string | undefined;
  /** Whether the registry may offer a browser in the place of a typed code. */
  readonly takesBrowser: boolean;
}

export const NO_PROOF: Proof = { otp: undefined, takesBrowser: false };

/** The registry has refused a write for want of a second factor. Nothing has changed. */
export interface Challenge {
  readonly kind: "challenge";
  /** Absent where the registry wants a typed code. */
  readonly browser?: BrowserChallenge | undefined;
}

export interface BrowserChallenge {
  /** Where the person confirms. */
  readonly url: string;
  /** Gives the token, or the milliseconds until the next look, or nothing once the challenge has ended unconfirmed. */
  poll(): Promise<string | number | undefined>;
}

/** The registry that a write goes to. */
export interface Gatekeeper {
  /** A token is shown to no other. */
  readonly registry: string;
  /** The one-time password in the package manager's settings. */
  readonly otp?: string | undefined;
}

export interface Write<T> {
  readonly to: Gatekeeper;
  /** What the person is asked to confirm, as a verb with its object: "approve core@1.0.1". */
  readonly action: string;
  send(proof: Proof): Promise<T | Challenge>;
}

/** Sends a write, and repeats it with the second factor. It gives the challenge if that was not answered. */
export type Authenticate = <T extends { kind: string }>(write: Write<T>) => Promise<T | Challenge>;

/** The same, but it stops before the repeat: `prepared` says that the second factor is at hand for it. */
export type Prepare = <T extends { kind: string }>(write: Write<T>) => Promise<T | Challenge | { kind: "prepared" }>;

export function isChallenge(result: { kind: string }): result is Challenge {
  return result.kind === "challenge";
}
