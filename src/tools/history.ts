import { posix } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { CONFIG_FILE } from "../config/read";
import { PropagateError } from "../errors";
import { isObject, type JsonObject } from "../files/json";
import { LOCKFILES } from "../packages/manager";
import { MANIFEST_FILE, parseManifest, versionIn } from "../packages/manifest";
import type { Package } from "../packages/package";
import { type Git, literal } from "./git";
import type { Repository } from "./repositories";

/** The trailer by which a commit says that, for the package in the named directory, it holds nothing to release. */
export const FOLLOW_UP_TRAILER = "Propagate-Follow-Up";

/** With the settings overridden by which a user's git would answer differently. */
const LOG = ["log", "--no-show-signature", "--no-follow", "--encoding=UTF-8"];

export interface History {
  /** Of the commits since the last release, newest first. */
  readonly subjects: readonly string[];
  /** False when a shallow clone ends before the last release, so that there may be more. */
  readonly complete: boolean;
  /** Whether any commit gave the package a version. */
  readonly released: boolean;
}

interface Release {
  readonly commit: string;
  /** Whether it is only where a shallow clone ends. */
  readonly isCutOff: boolean;
  /** Where else the manifest has been since. */
  readonly movedFrom: readonly string[];
}

export interface HistoryOptions {
  /** The names of the scanned packages. */
  readonly family: ReadonlySet<string | null>;
  /** A version that is in the manifest but was never released, so that the commit which set it is no release. */
  readonly pending?: string | undefined;
}

/** What was committed in a package since the last commit that changed its version. */
export async function sinceLastRelease(
  repository: Repository,
  pkg: Package,
  options: HistoryOptions,
): Promise<History> {
  if (!(await repository.commitOf("HEAD"))) return { subjects: [], complete: true, released: false };
  const directory = repository.pathOf(pkg.path);
  const inside = (file: string): string => posix.join(directory, file);
  const manifest = inside(MANIFEST_FILE);
  const release = await lastRelease(repository, "HEAD", manifest, options.pending);

  const range = release ? `${release.commit}..HEAD` : "HEAD";
  const foreign = [...repository.nestedIn(pkg), inside(CONFIG_FILE)];
  const former = (release?.movedFrom ?? []).map((path) => posix.dirname(path).replace(/^\.$/, ""));
  const paths = [...[directory, ...former].map((path) => literal(path)), ...foreign.map((path) => literal(path, true))];
  const format = `--format=%H%n%s%n%(trailers:key=${FOLLOW_UP_TRAILER},valueonly)`;
  const log = await repository.read(...LOG, "-z", "--no-merges", format, range, "--", ...paths);
  const commits = log
    .split("\0")
    .filter(Boolean)
    .map((entry) => entry.split("\n"));

  const bookkeeping = [manifest, ...LOCKFILES.map(([file]) => inside(file))].map((path) => literal(path, true));
  const listed = commits.length === 0 ? "" : await repository.read("rev-list", range, "--", ...paths, ...bookkeeping);
  const substantial = new Set(listed.split("\n"));
  const subjects: string[] = [];
  for (const [commit = "", subject = "", ...followedUp] of commits) {
    if (followedUp.includes(directory || ".")) continue;
    if (substantial.has(commit) || !(await onlyMovesDevRanges(repository, commit, manifest, options.family)))
      subjects.push(subject);
  }
  return { subjects, complete: !release?.isCutOff, released: release !== undefined };
}

export async function manifestAt(git: Git, commit: string, path: string): Promise<JsonObject | undefined> {
  const text = await git.show(commit, path);
  try {
    return text === undefined ? undefined : parseManifest(text, path);
  } catch (error) {
    if (error instanceof PropagateError) return undefined;
    throw error;
  }
}

async function lastRelease(git: Git, tip: string, manifest: string, pending?: string): Promise<Release | undefined> {
  const search = ["--root", "--format=%H %P", "--text", '-G"version"'];
  const log = await git.read(...LOG, ...search, tip, "--", literal(manifest));
  for (const line of log.split("\n").filter(Boolean)) {
    const [commit = "", parent] = line.split(" ");
    const [before, after = {}] = await manifestsAround(git, commit, manifest);
    const version = versionIn(after);
    if (version === versionIn(before ?? {}) || version === pending) continue;
    const source = parent && !before ? await movedFrom(git, commit, after) : undefined;
    const earlier = source && (await lastRelease(git, `${commit}^`, source, pending));
    if (earlier) return { ...earlier, movedFrom: [source, ...earlier.movedFrom] };
    const isCutOff = !parent && (await git.ask("rev-parse", "--is-shallow-repository")) === "true";
    return { commit, isCutOff, movedFrom: [] };
  }
  return undefined;
}

/** Where this name and version stood before a commit that only moved them, which is no release. */
async function movedFrom(git: Git, commit: string, { name, version }: JsonObject): Promise<string | undefined> {
  const deleted = await git.read("diff-tree", "-r", "-z", "--name-only", "--diff-filter=D", `${commit}^`, commit);
  for (const path of deleted.split("\0").filter((file) => posix.basename(file) === MANIFEST_FILE)) {
    const old = await manifestAt(git, `${commit}^`, path);
    if (old && old.name === name && old.version === version) return path;
  }
  return undefined;
}

/** How a follow-up looks when a custom git command made its commit, and so left no trailer. */
async function onlyMovesDevRanges(
  git: Git,
  commit: string,
  manifest: string,
  family: ReadonlySet<string | null>,
): Promise<boolean> {
  const [before, after] = (await manifestsAround(git, commit, manifest)).map((values) => {
    const ranges = Object.entries(isObject(values?.devDependencies) ? values.devDependencies : {});
    return (
      values && { ...values, devDependencies: ranges.map(([name, range]) => (family.has(name) ? name : [name, range])) }
    );
  });
  return before !== undefined && isDeepStrictEqual(before, after);
}

function manifestsAround(git: Git, commit: string, path: string): Promise<(JsonObject | undefined)[]> {
  return Promise.all([manifestAt(git, `${commit}^`, path), manifestAt(git, commit, path)]);
}
