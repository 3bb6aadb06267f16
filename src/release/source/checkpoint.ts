// A package's or a workspace's source at one moment, kept so that what a script does to it can be taken back.
import { chmodSync, existsSync, lstatSync, mkdirSync, rmSync, statSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { hashOf } from "../../files/hash";
import { Git, pathsListedIn } from "../../git/git";
import { differences, ignoredPaths, type Source } from "../../git/source";
import { backUp, readBackup } from "../../journal/backups";
import type { SourceChange } from "../../journal/records";
import { keepCopy, putBack } from "../put-back";
import type { UndoContext } from "../undo";
import { backUpFromGit } from "./git-backups";

/** Plain data. Paths are relative to `path`. */
export interface Checkpoint {
  /** The scope's directory, as the plan names it and on disk. */
  readonly label: string;
  readonly path: string;
  /** As in a `Source`. Those that differ from `head` have a backup. */
  readonly files: readonly (readonly [path: string, entry: string])[];
  readonly untracked: readonly string[];
  /** The files that git ignores, and the directories, with a final slash. They have no backup. */
  readonly ignored: readonly string[];
  readonly head?: string | undefined;
  /** The files whose entry in the index differs from `head`, with that entry. */
  readonly staged: readonly (readonly [path: string, blob: string])[];
}

export interface Difference extends SourceChange {
  /** An uncommitted change is gone: the file is as git has it again, or was never in git and is removed. */
  readonly discarded: "reverted" | "removed" | undefined;
}

const PLAIN_FILE = /^([\da-f]{64})( x)?$/;
const LINK = "link ";

export async function takeCheckpoint(
  context: UndoContext,
  { label, path }: Pick<Checkpoint, "label" | "path">,
  source: Source,
): Promise<Checkpoint> {
  const git = gitIn(context, path);
  const [head, staged, ignored = []] = source.inGit
    ? await Promise.all([git.commitOf("HEAD"), stagedIn(git), ignoredIn(git)])
    : [];
  for (const file of [...source.modified, ...source.untracked, ...(staged?.keys() ?? [])])
    if (PLAIN_FILE.test(source.files.get(file) ?? "")) backUp(context.paths, join(path, file));
  return {
    label,
    path,
    files: [...source.files],
    untracked: [...source.untracked],
    ignored,
    head,
    staged: [...(staged ?? [])],
  };
}

/** What a commit has changed meanwhile is somebody's work, and is left out. */
export async function differencesSince(
  context: UndoContext,
  checkpoint: Checkpoint,
  now: Source,
): Promise<Difference[]> {
  const { path, head, ignored } = checkpoint;
  const files = new Map(checkpoint.files);
  const isThere = (file: string): boolean => existsSync(join(path, file));
  // A new file may be an ignored one under another name, and then is the only copy of it.
  const hasAllIgnored = ignored.every(isThere);
  const isNew = (file: string): boolean =>
    hasAllIgnored && !ignored.some((one) => one === file || (one.endsWith("/") && file.startsWith(one)));
  // A change to .gitignore makes files seem to come and go.
  const changed = differences(files, now.files).filter((file) =>
    files.has(file) ? now.files.has(file) || !isThere(file) : !now.untracked.has(file) || isNew(file),
  );
  if (changed.length === 0) return [];
  const git = gitIn(context, path);
  const inCommits = head && (await git.read("diff-tree", "-r", "--name-only", "--relative", "-z", head, "HEAD", "--"));
  const committed = new Set(pathsListedIn(inCommits ?? ""));
  const [wasStaged, wasUntracked] = [new Map(checkpoint.staged), new Set(checkpoint.untracked)];
  const staged = head ? await stagedIn(git) : wasStaged;

  function discarded(file: string): Difference["discarded"] {
    if (!head || now.modified.has(file) || now.untracked.has(file)) return undefined;
    if (!now.files.has(file))
      return wasUntracked.has(file) || (wasStaged.has(file) && !staged.has(file)) ? "removed" : undefined;
    return !staged.has(file) || staged.get(file) === wasStaged.get(file) ? "reverted" : undefined;
  }

  return changed
    .filter((file) => !committed.has(file))
    .map((file) => ({
      path: file,
      before: files.get(file) ?? null,
      after: now.files.get(file) ?? null,
      discarded: discarded(file),
    }));
}

/** Gives those of the changes that it could take back. What it replaces is backed up, and has a copy for the user. */
export async function revert(
  context: UndoContext,
  checkpoint: Checkpoint,
  changes: readonly SourceChange[],
): Promise<SourceChange[]> {
  const isKept = (entry: string | null): boolean =>
    entry === null || entry.startsWith(LINK) || contentOf(context, entry) !== undefined;
  const lacking = changes.filter(({ before }) => PLAIN_FILE.test(before ?? "") && !isKept(before));
  if (checkpoint.head)
    await backUpFromGit(
      context,
      checkpoint.path,
      lacking.map(({ path }) => path),
      checkpoint.head,
    );
  const reverted: SourceChange[] = [];
  // New files go first, as one may be in the place of an old directory.
  for (const { path, before, after } of changes.toSorted((a, b) => Number(!!a.before) - Number(!!b.before))) {
    const absolute = join(checkpoint.path, path);
    if (PLAIN_FILE.test(after ?? "")) {
      backUp(context.paths, absolute);
      keepCopy(context, `${checkpoint.label}/${path}`);
    }
    if (!isKept(before) || !isKept(after)) continue;
    writeEntry(context, absolute, before);
    reverted.push({ path, before, after });
  }
  return reverted;
}

/** Makes a file as a `Source` has described it, from its backup. `null` removes it. */
export function writeEntry(context: UndoContext, path: string, entry: string | null): void {
  const present = lstatSync(path, { throwIfNoEntry: false });
  if (entry === null && present) putBack(path, null);
  if (entry === null) return;
  const [content, isLink] = [contentOf(context, entry), entry.startsWith(LINK)];
  if (!content && !isLink) return;
  if (isLink || present?.isSymbolicLink()) rmSync(path, { force: true });
  if (content) {
    putBack(path, content);
    const { mode } = statSync(path);
    const isExecutable = entry.endsWith(" x");
    if (Boolean(mode & 0o100) !== isExecutable) chmodSync(path, isExecutable ? mode | 0o111 : mode & ~0o111);
  } else {
    mkdirSync(dirname(path), { recursive: true });
    symlinkSync(entry.slice(LINK.length), path);
  }
}

/** The backup of a plain file. */
export function contentOf({ paths }: UndoContext, entry: string | null): Buffer | undefined {
  const hash = hashIn(entry);
  return hash === undefined ? undefined : readBackup(paths, hash);
}

export function hashIn(entry: string | null): string | undefined {
  return PLAIN_FILE.exec(entry ?? "")?.[1];
}

export function hasContent(entry: string | null, content: Buffer | undefined): boolean {
  return content !== undefined && hashIn(entry) === hashOf(content);
}

async function stagedIn(git: Git): Promise<Map<string, string>> {
  const output = await git.read("diff", "--cached", "--raw", "--no-abbrev", "--no-renames", "--relative", "-z");
  return new Map(
    [...output.matchAll(/:\d+ \d+ \w+ (\w+) \w+\0([^\0]+)\0/g)].map(([, blob = "", file = ""]) => [file, blob]),
  );
}

async function ignoredIn(git: Git): Promise<string[]> {
  return (await ignoredPaths(git)).filter((path) => !path.split("/").includes(".propagate"));
}

/** Without the run's signal, as what an interrupted script did is taken back too. */
function gitIn({ host }: UndoContext, directory: string): Git {
  return new Git(directory, { env: host.env });
}
