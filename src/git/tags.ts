import { shortNameOf } from "../config/formats";
import type { Package } from "../packages/package";
import type { Git } from "./git";
import type { LoggedCommit } from "./log";

export interface Tag {
  readonly name: string;
  readonly commit: string;
  /** Of the commit, in seconds. */
  readonly date: number;
  /** Of the commit. A merge's says nothing about the release, so it has none. */
  readonly subject: string | undefined;
  /** The first line of an annotated tag's own message. */
  readonly message: string | undefined;
}

const COMMIT_FIELDS = ["objectname", "committerdate:unix", "parent", "subject"];
const FIELDS = ["refname:strip=2", ...COMMIT_FIELDS, ...COMMIT_FIELDS.map((field) => `*${field}`), "contents:lines=1"];

/** Every tag of a commit, whichever branch that is on. */
export async function listTags(git: Git): Promise<Tag[]> {
  const output = await git.read(
    "for-each-ref",
    `--format=${FIELDS.map((field) => `%(${field})`).join("%00")}`,
    "refs/tags",
  );
  return output.split("\n").flatMap((line) => {
    const [name = "", ...fields] = line.split("\0");
    const [own, target] = [fields.slice(0, COMMIT_FIELDS.length), fields.slice(COMMIT_FIELDS.length, -1)];
    const [commit = "", date, parents = "", subject] = target[0] ? target : own;
    if (!date) return [];
    const message = target[0] ? fields.at(-1) : undefined;
    return [{ name, commit, date: Number(date), subject: parents.includes(" ") ? undefined : subject, message }];
  });
}

/** Whether what stands before a tag's version names no package, as `v` does. */
export function isPlainPrefix(prefix: string): boolean {
  return /^((releases?|rel|version|ver|tags?)[-/_.]?)?(v[-.]?)?$/i.test(prefix);
}

/**
 * Whether a commit has a tag whose name alone says that it is the release of this version. One that names no package may
 * be a sibling's, so it counts only on a merge, or with `takesPlain`.
 */
export function hasReleaseTag(
  { tags, parents }: Pick<LoggedCommit, "tags" | "parents">,
  pkg: Package,
  version: string,
  takesPlain: boolean,
): boolean {
  const number = version.replace(/^\D+/, "");
  return tags.some((tag) => {
    if (!tag.endsWith(number)) return false;
    const prefix = tag.slice(0, -number.length);
    if (isPlainPrefix(prefix)) return takesPlain || parents.length > 1;
    return isNamedBy(prefix, pkg);
  });
}

/** A package's release tags, each with its version: those that name it, or else with `takesPlain` those that name none. */
export function releaseTagsAmong(names: readonly string[], pkg: Package, takesPlain: boolean): Map<string, string> {
  const tagsWith = (fits: (prefix: string) => boolean): [string, string][] =>
    names.flatMap((name) => {
      const match = /(?<![\d.])\d+\.\d+\.\d+([-+][\w.+-]+)?$/.exec(name);
      return match && fits(name.slice(0, match.index)) ? [[name, match[0]]] : [];
    });
  const own = tagsWith((prefix) => isNamedBy(prefix, pkg));
  return new Map(own.length > 0 || !takesPlain ? own : tagsWith(isPlainPrefix));
}

function isNamedBy(prefix: string, { name }: Package): boolean {
  const word = prefix.replace(/[-/_@.]+v?$/, "");
  return name !== null && (word === name || word === shortNameOf(name));
}

/** The rules of `git check-ref-format`, and of `git tag` itself, which takes no leading hyphen. */
export function isTagName(name: string): boolean {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: git forbids them
  const isForbidden = /[\x00-\x20\x7f~^:?*[\\]|\.\.|@\{|^-|\.$/.test(name);
  return !isForbidden && name.split("/").every((part) => part !== "" && !/^\.|\.lock$/.test(part));
}
