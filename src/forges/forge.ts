import { PropagateError } from "../errors";

export type Checks = "none" | "pending" | "passed" | "failed";

export interface PullRequest {
  readonly number: number;
  /** Its page, for a person. */
  readonly url: string;
  readonly state: "open" | "merged" | "closed";
  /** The last commit of its branch. */
  readonly head: string;
  /** What the base branch pointed to just after the merge. Only once it is merged. */
  readonly mergedCommit: string | undefined;
}

export interface NewRequest {
  readonly branch: string;
  readonly base: string;
  readonly title: string;
  readonly body: string;
}

export interface NewRelease {
  readonly tag: string;
  readonly notes: string;
  readonly isPrerelease: boolean;
  readonly isLatest: boolean;
}

/** `reason` completes "it is not merged, as …". */
export type MergeOutcome = { readonly kind: "merged" } | { readonly kind: "not-ready"; readonly reason: string };

/** One repository on a forge. A failure is a `ForgeError`. */
export interface Forge {
  /** Whether this user may push straight to the branch. Nothing when the answer is unclear. */
  canPush(branch: string): Promise<boolean | undefined>;
  /** The newest request from that branch, in any state. */
  findRequest(branch: string, base: string): Promise<PullRequest | undefined>;
  /** Gives the open request from that branch, if there is one already. */
  openRequest(request: NewRequest): Promise<PullRequest>;
  readRequest(number: number): Promise<PullRequest>;
  closeRequest(number: number): Promise<void>;
  checksOf(commit: string): Promise<Checks>;
  /** Merges only that head, and never over a missing or negative review, whatever rights the user has. */
  merge(number: number, head: string): Promise<MergeOutcome>;
  /** Does nothing if the tag has a release already. */
  createRelease(release: NewRelease): Promise<void>;
}

export class ForgeError extends PropagateError {
  /** Whether asking again later may work: a rate limit, a server error, or the network. */
  readonly mayPass: boolean;

  constructor(message: string, hint: string, mayPass: boolean) {
    super("git", message, hint);
    this.mayPass = mayPass;
  }
}
