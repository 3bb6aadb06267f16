import { join } from "node:path";
import { writeFile } from "../files/write";
import { matchesWildcard } from "../text/patterns";
import { exemptionsOf, plainReleases, trustExemptionsOf } from "./install";
import type { FreshRelease } from "./install-failure";
import { type PackageLocation, readIfPresent } from "./location";
import { asListed, type Release, specifierOf } from "./release";
import type { SettingsReader } from "./settings/reader";
import { type Values, valuesOf } from "./values";

const FILE = "pnpm-workspace.yaml";
const AGE_KEY = "minimumReleaseAgeExclude";
const TRUST_KEY = "trustPolicyExclude";

/**
 * From version 11, pnpm holds the lockfile against its release-age gate at every install. So the fresh versions that an
 * install took are exempted in `pnpm-workspace.yaml`, as pnpm itself does. Gives a notice if that changed the file.
 */
export async function keepExemptions(
  reader: SettingsReader,
  location: PackageLocation,
  fresh: readonly Release[],
): Promise<string | undefined> {
  const taken = takenAmong(fresh, location);
  const own = taken.length > 0 ? await exemptionsOf(reader, location) : undefined;
  if (own === undefined || !(await reader.read({ location })).checksLockfileAge) return undefined;

  const added = taken.filter((release) => !own.some((rule) => exempts(rule, release))).map(specifierOf);
  if (added.length === 0) return undefined;
  const path = join(location.rootPath, FILE);
  writeFile(path, await withExemptions(readIfPresent(path) ?? "", added));
  return `${FILE} now exempts ${added.join(", ")} from pnpm's release-age gate, so that the next install passes. The file is committed with the lockfile.`;
}

export interface TrustInput {
  /** A package's published manifests, by version. */
  readonly manifestsOf: (name: string) => Promise<Values>;
  /** The package is uploaded already, so its commit takes nothing more but a lockfile. */
  readonly isSourceFixed: boolean;
}

/**
 * The same for the trust policy. Time does not heal a downgrade, so only a version that is one on the registry is
 * exempted for good.
 */
export async function keepTrustExemptions(
  reader: SettingsReader,
  location: PackageLocation,
  releases: readonly FreshRelease[],
  { manifestsOf, isSourceFixed }: TrustInput,
): Promise<string | undefined> {
  const fresh = releases.filter(({ isOutside }) => !isOutside);
  const own = location.manager === "pnpm" && fresh.length > 0 ? await trustExemptionsOf(reader, location) : undefined;
  if (own === undefined) return undefined;

  const { readsPnpmVariables: isModern = false } = await reader.read({ location });
  const open = takenAmong(fresh, location).filter((release) => !own.some((rule) => exempts(rule, release)));
  const refused = await Promise.all(
    open.map(async ({ name, version }) => isDowngrade(version, await manifestsOf(name), isModern)),
  );
  const added = open.filter((_, at) => refused[at]).map(specifierOf);
  if (added.length === 0) return undefined;
  const cause = `pnpm's trust policy refuses ${added.join(", ")}, here and in other projects, as an earlier version has more proof of its origin, such as provenance.`;
  if (isSourceFixed)
    return `${cause} After the run, add that to ${TRUST_KEY} in ${FILE}, or the next install may fail.`;
  const path = join(location.rootPath, FILE);
  writeFile(path, await withExemptions(readIfPresent(path) ?? "", added, TRUST_KEY, own));
  return `${cause} ${FILE} now has an exemption, and is committed with the lockfile.`;
}

/** pnpm's rule, for the version that was published last. A stable one is not held against prereleases. */
export function isDowngrade(version: string, manifests: Values, isModern: boolean): boolean {
  const listed = asListed(version);
  if (!(listed in manifests)) return false;
  const own = trustOf(manifests[listed], isModern);
  return Object.entries(manifests).some(
    ([other, manifest]) => (listed.includes("-") || !other.includes("-")) && trustOf(manifest, isModern) > own,
  );
}

/** From version 11, a staged publish ranks highest, and a trusted publisher counts only with provenance. */
function trustOf(manifest: unknown, isModern: boolean): number {
  const { _npmUser, dist } = valuesOf(manifest);
  const { approver, trustedPublisher } = valuesOf(_npmUser);
  const { provenance } = valuesOf(valuesOf(dist).attestations);
  if (approver && isModern) return 3;
  if (trustedPublisher && (provenance || !isModern)) return 2;
  return provenance ? 1 : 0;
}

/** The fresh versions that pnpm has installed. */
function takenAmong(fresh: readonly Release[], { manager, rootPath }: PackageLocation): Release[] {
  if (manager !== "pnpm") return [];
  const read = (file: string): string | undefined => readIfPresent(join(rootPath, file));
  // Without a lockfile, pnpm still records what it installed. Such a package gets no new file, though.
  const installed = read(FILE) === undefined ? undefined : read("node_modules/.pnpm/lock.yaml");
  const locked = new Set((read("pnpm-lock.yaml") ?? installed ?? "").match(/(?<=^ {2}'?)@?[^@\s']+@[^\s'(:]+/gm));
  return plainReleases(fresh).filter((release) => locked.has(specifierOf(release)));
}

/**
 * Adds to the list, and leaves the rest of the text as it is. A new list hides the one in the user's global settings,
 * and so starts with `inherited`.
 */
export async function withExemptions(
  text: string,
  added: readonly string[],
  key = AGE_KEY,
  inherited: readonly string[] = [],
): Promise<string> {
  const { isMap, isNode, isScalar, isSeq, parseDocument } = await import("yaml");
  const document = parseDocument(text);
  const root = document.contents;
  const list = document.get(key, true);
  const rules = list === undefined ? [...inherited, ...added] : added;
  const lineEnd = text.includes("\r\n") ? "\r\n" : "\n";
  const quoted = rules.map((rule) => JSON.stringify(rule));
  const lines = (indent: string): string => quoted.map((rule) => `${lineEnd}${indent}- ${rule}`).join("");
  const insert = (at: number, part: string): string => text.slice(0, at) + part + text.slice(at);

  const last = isSeq(list) ? list.items.at(-1) : undefined;
  if (isSeq(list) && list.range && list.flow) {
    return isNode(last) && last.range
      ? insert(last.range[1], `, ${quoted.join(", ")}`)
      : insert(list.range[0] + 1, quoted.join(", "));
  }
  if (isScalar(last) && last.range) {
    const [start, end] = last.range;
    const indent = /^ */.exec(text.slice(text.lastIndexOf("\n", start) + 1))?.[0] ?? "";
    return insert(end + text.slice(end).search(/\r?\n|$/), lines(indent));
  }
  if (list === undefined && (root === null || (isMap(root) && !root.flow))) {
    return `${text}${text === "" || text.endsWith("\n") ? "" : lineEnd}${key}:${lines("  ")}${lineEnd}`;
  }
  // An alias, an empty value or a file in JSON's form is left to the library.
  const { [key]: present } = document.toJS() ?? {};
  document.set(key, [...(Array.isArray(present) ? present : []), ...rules]);
  return document.toString().replace(/\r?\n/g, lineEnd);
}

/** A rule is a name, in which `*` stands for anything, or a name with versions joined by `||`. */
function exempts(rule: string, { name, version }: Release): boolean {
  const [, pattern = "", versions] = /^(@?[^@]+)(?:@(.+))?$/.exec(rule) ?? [];
  const hasVersion = versions?.split("||").some((listed) => listed.trim() === version) ?? true;
  return hasVersion && matchesWildcard(name, pattern);
}
