import { join } from "node:path";
import { writeFile } from "../files/write";
import { exemptionsOf, plainReleases } from "./install";
import { type PackageLocation, readIfPresent } from "./location";
import type { Release } from "./release";
import type { SettingsReader } from "./settings/reader";

const FILE = "pnpm-workspace.yaml";
const KEY = "minimumReleaseAgeExclude";

/**
 * From version 11, pnpm holds the lockfile against its release-age gate at every install. So the fresh versions that an
 * install took are exempted in `pnpm-workspace.yaml`, as pnpm itself does. Gives a notice if that changed the file.
 */
export async function keepExemptions(
  reader: SettingsReader,
  location: PackageLocation,
  fresh: readonly Release[],
): Promise<string | undefined> {
  if (location.manager !== "pnpm") return undefined;
  const path = join(location.rootPath, FILE);
  const text = readIfPresent(path);
  // Without a lockfile, pnpm still records what it installed. Such a package gets no new file, though.
  const installed =
    text === undefined ? undefined : readIfPresent(join(location.rootPath, "node_modules/.pnpm/lock.yaml"));
  const lockfile = readIfPresent(join(location.rootPath, "pnpm-lock.yaml")) ?? installed ?? "";
  const locked = new Set(lockfile.match(/(?<=^ {2}'?)@?[^@\s']+@[^\s'(:]+/gm));
  const taken = plainReleases(fresh).filter(({ name, version }) => locked.has(`${name}@${version}`));
  const own = taken.length > 0 ? await exemptionsOf(reader, location) : undefined;
  if (own === undefined || !(await reader.read({ location })).checksLockfileAge) return undefined;

  const added = taken
    .filter((release) => !own.some((rule) => exempts(rule, release)))
    .map(({ name, version }) => `${name}@${version}`);
  if (added.length === 0) return undefined;
  writeFile(path, await withExemptions(text ?? "", added));
  return `${FILE} now exempts ${added.join(", ")} from pnpm's release-age gate, so that the next install passes. The file is committed with the lockfile.`;
}

/** Adds to the list, and leaves the rest of the text as it is. */
export async function withExemptions(text: string, rules: readonly string[]): Promise<string> {
  const { isMap, isNode, isScalar, isSeq, parseDocument } = await import("yaml");
  const document = parseDocument(text);
  const root = document.contents;
  const list = document.get(KEY, true);
  const lineEnd = text.includes("\r\n") ? "\r\n" : "\n";
  const quoted = rules.map((rule) => JSON.stringify(rule));
  const lines = (indent: string): string => quoted.map((rule) => `${lineEnd}${indent}- ${rule}`).join("");
  const insert = (at: number, added: string): string => text.slice(0, at) + added + text.slice(at);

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
    return `${text}${text === "" || text.endsWith("\n") ? "" : lineEnd}${KEY}:${lines("  ")}${lineEnd}`;
  }
  // An alias, an empty value or a file in JSON's form is left to the library.
  const { [KEY]: present } = document.toJS() ?? {};
  document.set(KEY, [...(Array.isArray(present) ? present : []), ...rules]);
  return document.toString().replace(/\r?\n/g, lineEnd);
}

/** A rule is a name, in which `*` stands for anything, or a name with versions joined by `||`. */
function exempts(rule: string, { name, version }: Release): boolean {
  const [, pattern = "", versions] = /^(@?[^@]+)(?:@(.+))?$/.exec(rule) ?? [];
  const expression = pattern.replace(/[^\w*]/g, "\\$&").replaceAll("*", ".*");
  const hasVersion = versions?.split("||").some((listed) => listed.trim() === version) ?? true;
  return hasVersion && new RegExp(`^${expression}$`).test(name);
}
