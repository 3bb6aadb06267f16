import { stripVTControlCharacters } from "node:util";
import type { ManagerName } from "../packages/manager";
import { MANAGERS } from "./manager-table";
import type { Command, Host } from "./process";
import { isPlainName, isPlainVersion, type Release } from "./release";
import { UnreadableSettings } from "./settings/settings";

export type { Release };

export interface Site {
  readonly manager: ManagerName;
  /** The package's directory. */
  readonly path: string;
  /** The root of its workspace, else `path`. */
  readonly rootPath: string;
}

export interface PublishOptions {
  readonly tag: string | undefined;
  readonly otp: string | undefined;
  /** The command gets the terminal, and may ask for a one-time password. No manager asks without one. */
  readonly interactive: boolean;
}

export type InstallFailure = { kind: "lagging" } | { kind: "age-gate"; hint: string };
export type PublishFailure = "conflict" | "otp" | "credentials";

/** What a failed script has printed is no answer of the registry, whatever it looks like. */
const SCRIPT_FAILED =
  /^npm (error|ERR!) command failed|\bELIFECYCLE\b|^error Command failed with|\bYN0036\b|^error: script ".*" exited/m;

/** The first that matches decides: a conflict may follow a prompt, and both it and a missing password may be a 40x. */
const PUBLISH_FAILURES: readonly (readonly [PublishFailure, RegExp])[] = [
  [
    "conflict",
    /\bE409\b|EPUBLISHCONFLICT|\b409 \(?Conflict|cannot publish over|previously (published|staged) version|package is already present|cannot modify pre-existing version/i,
  ],
  [
    "otp",
    /\bEOTP\b|one-time pass|invalid OTP|two factor authentication enabled|registry requires additional authentication/i,
  ],
  [
    "credentials",
    /\b(E401|E403|ENEEDAUTH|YN0033|YN0041)\b|\b40[13] \(?(Unauthorized|Forbidden)|\b404 \(?Not Found(:|\)| - PUT)|missing authentication|No token found|Couldn't publish package:.*(token|auth|logged in|permission|forbidden|not found)/i,
  ],
];

/**
 * Runs in `site.rootPath`. It updates the lockfile in CI too, and gets past stale caches. `fresh` is added to the
 * user's exemptions from a release-age gate, for this command alone; the gate itself stays.
 */
export async function installCommand(site: Site, fresh: readonly Release[], host: Host): Promise<Command> {
  const { program, install, ageGate } = MANAGERS[site.manager];
  const command = { file: program, args: install };
  const plain = fresh.filter(({ name, version }) => isPlainName(name) && isPlainVersion(version));
  const own = ageGate && plain.length > 0 ? await exemptionsOf(site, host) : undefined;
  if (ageGate === undefined || own === undefined) return command;

  const added = plain.map(({ name, version }) => (ageGate.unit === "version" ? `${name}@${version}` : name));
  const exemption = ageGate.exempt([...new Set([...own, ...added])]);
  return { ...command, ...exemption, args: [...install, ...exemption.args] };
}

/** `lagging` means that a version in `fresh` is not served yet, so that the install is worth trying again. */
export function explainInstallFailure(
  manager: ManagerName,
  output: string,
  fresh: readonly Release[],
): InstallFailure | undefined {
  const { ageGate, notServed } = MANAGERS[manager];
  const text = stripVTControlCharacters(output);
  if (ageGate?.blocked.test(text)) {
    const hint = `A release-age gate refused a version. If you trust it, add it to ${ageGate.setting}; else wait until it is old enough.`;
    return { kind: "age-gate", hint };
  }
  const named = new Set(text.split("\n").flatMap((line) => (notServed.test(line) ? namesIn(line) : [])));
  return fresh.some(({ name }) => named.has(name)) ? { kind: "lagging" } : undefined;
}

/** Runs in `site.path`. */
export function scriptCommand(manager: ManagerName, script: string): Command {
  return { file: MANAGERS[manager].program, args: ["run", script] };
}

/** Runs in `site.path`. For the Yarns and Bun the one-time password is among the arguments: redact them to show them. */
export function publishCommand(manager: ManagerName, { tag, otp }: PublishOptions): Command {
  const { program, publish, readsOtpVariable } = MANAGERS[manager];
  const args = tag === undefined ? publish : [...publish, `--tag=${tag}`];
  if (otp === undefined) return { file: program, args };
  return readsOtpVariable
    ? { file: program, args, env: { npm_config_otp: otp } }
    : { file: program, args: [...args, `--otp=${otp}`] };
}

/** Runs in `site.path`, and leaves one tarball in the empty directory `destination`. */
export function packCommand(manager: ManagerName, destination: string): Command {
  return { file: MANAGERS[manager].program, args: MANAGERS[manager].pack(destination) };
}

/** Whether that client replaces such ranges when it publishes. */
export function replacesProtocol(manager: ManagerName, protocol: "workspace" | "catalog"): boolean {
  return MANAGERS[manager].replaces.includes(protocol);
}

/** `conflict` means that the version is taken or staged, by us or by someone else. */
export function explainPublishFailure(output: string): PublishFailure | undefined {
  const text = stripVTControlCharacters(output);
  if (SCRIPT_FAILED.test(text)) return undefined;
  return PUBLISH_FAILURES.find(([, pattern]) => pattern.test(text))?.[0];
}

/** Where the settings cannot be read, the install is left to fail in the manager's own words. */
async function exemptionsOf(site: Site, host: Host): Promise<readonly string[] | undefined> {
  try {
    return (await MANAGERS[site.manager].settings({ ...host, cwd: site.rootPath })).exemptions;
  } catch (error) {
    if (error instanceof UnreadableSettings) return undefined;
    throw error;
  }
}

/** Every word that could be a package's name, bare or in a URL. */
function namesIn(line: string): string[] {
  return line.replace(/%2f/gi, "/").match(/(@[\w.~-]+\/)?[\w.~-]+/g) ?? [];
}
