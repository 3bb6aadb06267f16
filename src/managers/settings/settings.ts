import { hideFromNowOn } from "../../text/hidden";
import { booleanOf, textOf, type Values } from "../values";
import { hideLogin, isUnfilled } from "./credentials";
import type { Network } from "./network";

/** What a manager's settings say in one directory. They hold secrets, and so are never shown. */
export interface ManagerSettings {
  readonly ignoresScripts: boolean;
  /** The user's exemptions from the release-age gate; `undefined` when there is no gate, or it knows no exemptions. */
  exemptions(): Promise<readonly string[] | undefined>;
  /** Whether every later install holds the lockfile against the gate, so that an exemption has to last. */
  readonly checksLockfileAge: boolean;
  /** From version 11, pnpm reads `pnpm_config_` variables in the place of npm's. */
  readonly readsPnpmVariables?: boolean;
  /** For pnpm and Yarn 1: whether a setting keeps an install from writing the lockfile. */
  readonly keepsLockfile?: boolean;
  /** For pnpm: the user's exemptions from its trust policy; `undefined` when that is off. */
  readonly trustExemptions?: readonly string[] | undefined;
  /** From version 11.18, pnpm packs a package under its `publishConfig.name`. */
  readonly appliesPublishName?: boolean;
  connection(query: PackageQuery): Promise<RegistryAccess>;
  publishing(inputs: PublishInputs): Promise<PublishSettings>;
}

/** Asks where a package is installed from or, with `publish`, where it is published to. */
export interface PackageQuery {
  readonly scope: string | undefined;
  readonly publish: PublishInputs | undefined;
}

export interface PublishInputs {
  readonly publishConfig: Values;
  /** A custom command's flags, by name without the hyphens. */
  readonly flags: Values;
}

export interface RegistryAccess {
  readonly url: string | undefined;
  readonly credential: Credential | undefined;
  readonly network: Network;
  /** For an install: the scope whose own setting gave the URL, unless the general one did. Yarn 4 does not tell. */
  readonly scope?: string | undefined;
  /** Where `url` is Yarn's default registry: npm's, which that stands in front of. */
  readonly behind?: string | undefined;
  /** Yarn 1's default registry, where that stands in front of `url`. Its lockfile names this one. */
  readonly front?: string | undefined;
  /** Set where the manager's `publish` would not find the credential, though a lookup can use it. */
  readonly unusableByPublish?: boolean;
}

export interface Credential {
  readonly scheme: "Bearer" | "Basic";
  readonly value: string;
}

export interface PublishSettings {
  /** The program whose rules apply to the manager's own `publish`. pnpm 10 hands the upload to npm. */
  readonly client: "npm" | "pnpm" | "yarn" | "yarn-berry" | "bun";
  /** `undefined` leaves it at `latest`. */
  readonly tag: string | undefined;
  readonly access: string | undefined;
  /** `undefined` lets trusted publishing turn it on. */
  readonly provenance: boolean | undefined;
  /** The path of a provenance statement that was signed beforehand. */
  readonly provenanceFile: string | undefined;
  readonly otp: string | undefined;
  readonly dryRun: boolean;
}

/** Reads the settings that go by npm's names. */
export function publishSettingsIn(values: Values, client: PublishSettings["client"]): PublishSettings {
  return {
    client,
    tag: textOf(values.tag),
    access: textOf(values.access),
    provenance: booleanOf(values.provenance),
    provenanceFile: textOf(values["provenance-file"]),
    otp: textOf(values.otp),
    dryRun: booleanOf(values["dry-run"]) ?? false,
  };
}

export function bearer(token: unknown): Credential | undefined {
  const value = textOf(token);
  if (value === undefined) return undefined;
  if (!isUnfilled(value)) hideFromNowOn(value);
  return { scheme: "Bearer", value };
}

/** Takes `user:password`, or the same in base 64. */
export function basic(identity: unknown): Credential | undefined {
  const text = textOf(identity);
  if (text === undefined) return undefined;
  if (!isUnfilled(text)) hideLogin(text);
  return { scheme: "Basic", value: text.includes(":") ? Buffer.from(text).toString("base64") : text };
}
