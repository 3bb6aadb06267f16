// A repository as it was before a package's version scripts ran, so that what they did can be named and taken back.
import { existsSync, lstatSync, mkdirSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { join, posix } from "node:path";
import { filesStagedByName } from "../../checks/scripts";
import { writeFile } from "../../files/write";
import { Git, isBelow, PATHS_FROM_INPUT, pathsListedIn, toInput } from "../../git/git";
import type { Repository } from "../../git/repositories";
import { backUp, hashOfFile } from "../../journal/backups";
import { manifestAt } from "../../managers/location";
import type { Target } from "../targets";
import type { UndoContext } from "../undo";

/** Plain data, kept beside the backups. Paths are within the repository. */
export interface Snapshot {
  readonly root: string;
  /** The package's workspace, else the package: as the plan names it, and its directory. */
  readonly scope: { readonly label: string; readonly directory: string };
  /** The directories of packages that other batches may be writing to. */
  readonly foreign: readonly string[];
  /** Whether a package above the scope is in the plan, so that its batch may be writing to files there. */
  readonly isNested?: boolean;
  /** The files that the scripts' own text gives to `git add` or `git rm`. */
  readonly named?: readonly string[];
  readonly head?: string | undefined;
  /** The index, as a git tree. */
  readonly tree: string;
  /** The backup of each file that had uncommitted changes. `null` is no file. */
  readonly uncommitted: readonly (readonly [path: string, hash: string | null])[];
}

export interface ScriptChange {
  readonly path: string;
  /** Relative to the run's root. */
  readonly file: string;
  /** A backup of `before` exists. */
  readonly before: string | null;
  readonly after: string | null;
}

export async function takeSnapshot(
  context: UndoContext,
  { pkg, scope, location }: Target,
  repository: Repository,
): Promise<Snapshot> {
  const git = gitOf(context, repository);
  const directory = repository.pathOf(location.rootPath);
  const foreign = [...repository.packages]
    .filter(([path, other]) => (other.workspace ?? other) !== (pkg.workspace ?? pkg) && !isBelow(path, `${directory}/`))
    .map(([path]) => path);
  const files = (await git.changes()).map(({ path }) => path).filter((path) => isPlain(join(git.root, path)));
  const above = [...repository.packages].filter(([path]) => path !== directory && isBelow(path, directory));
  const [head, tree] = await Promise.all([git.commitOf("HEAD"), git.read("write-tree")]);
  return {
    root: git.root,
    scope: { label: scope, directory },
    foreign,
    isNested: above.some(([, other]) => context.state.updates.some((one) => one.pkg.directory === other.directory)),
    named: filesStagedByName(manifestAt(pkg.path)).map((file) => posix.join(repository.pathOf(pkg.path), file)),
    head,
    tree: tree.trim(),
    uncommitted: files.map((path) => [path, backUp(context.paths, join(git.root, path))]),
  };
}

/**
 * The files whose content has changed since, and all whose entry in the index has. What a commit has changed meanwhile
 * is somebody's work, and is left out. `tracked` are those of the changed files that git knows.
 */
export async function changesSince(
  context: UndoContext,
  snapshot: Snapshot,
): Promise<{ changes: ScriptChange[]; staged: string[]; tracked: string[] }> {
  const { root, scope, foreign, tree, isNested } = snapshot;
  const git = gitOf(context, snapshot);
  const [inIndex, inCommits, status] = await Promise.all([
    git.read("diff-index", "--cached", "--name-only", "--no-renames", "-z", tree, "--"),
    committedSince(git, snapshot),
    git.changes(),
  ]);
  const staged = pathsListedIn(inIndex).filter((path) => !inCommits.has(path));
  const tracked = new Set(status.filter(({ untracked }) => !untracked).map(({ path }) => path));
  const known = new Map(snapshot.uncommitted);
  const inScope = [...known.keys(), ...status.map(({ path }) => path)].filter(
    (path) => !inCommits.has(path) && (isBelow(scope.directory, path) || (tracked.has(path) && !isNested)),
  );
  const paths = [...new Set([...inScope, ...staged])].filter(
    (path) => !foreign.some((directory) => isBelow(directory, path)) && isPlain(join(root, path)),
  );
  const committed = await backUpFromTree(
    context,
    git,
    tree,
    paths.filter((path) => !known.has(path)),
  );
  const changes = paths
    .map((path) => ({
      path,
      file: `${scope.label}/${posix.relative(`/${scope.directory}`, `/${path}`)}`,
      before: known.get(path) ?? committed.get(path) ?? null,
      after: hashOfFile(join(root, path)),
    }))
    .filter(({ before, after }) => before !== after);
  return { changes, staged, tracked: changes.map(({ path }) => path).filter((path) => tracked.has(path)) };
}

export async function stage(context: UndoContext, snapshot: Snapshot, paths: readonly string[]): Promise<void> {
  if (paths.length > 0) await gitOf(context, snapshot).readWith(toInput(paths), "add", "--update", ...PATHS_FROM_INPUT);
}

/** Gives these paths the entries that they had in the index. */
export async function unstage(context: UndoContext, snapshot: Snapshot, paths: readonly string[]): Promise<void> {
  if (paths.length > 0)
    await gitOf(context, snapshot).readWith(toInput(paths), "reset", "--quiet", snapshot.tree, ...PATHS_FROM_INPUT);
}

export function saveSnapshot(context: UndoContext, id: number, snapshot: Snapshot): void {
  mkdirSync(context.paths.backups, { recursive: true, mode: 0o700 });
  writeFile(fileOf(context, id), JSON.stringify(snapshot));
}

export function readSnapshot(context: UndoContext, id: number): Snapshot | undefined {
  return existsSync(fileOf(context, id)) ? JSON.parse(readFileSync(fileOf(context, id), "utf8")) : undefined;
}

export function forgetSnapshot(context: UndoContext, id: number): void {
  rmSync(fileOf(context, id), { force: true });
}

async function committedSince(git: Git, { head }: Snapshot): Promise<Set<string>> {
  if (head === undefined) return new Set();
  return new Set(
    pathsListedIn(await git.read("diff-tree", "-r", "--name-only", "--no-renames", "-z", head, "HEAD", "--")),
  );
}

/** The files are checked out, so that line ends and filters are as in the working tree. */
async function backUpFromTree(
  { paths }: UndoContext,
  git: Git,
  tree: string,
  files: readonly string[],
): Promise<Map<string, string | null>> {
  const inTree = new Set(
    files.length > 0 ? pathsListedIn(await git.read("ls-tree", "-r", "--name-only", "-z", tree)) : [],
  );
  const wanted = files.filter((path) => inTree.has(path));
  if (wanted.length === 0) return new Map();
  mkdirSync(paths.backups, { recursive: true, mode: 0o700 });
  const copy = mkdtempSync(join(paths.backups, "tree-"));
  try {
    await git.readWith(toInput(wanted), `--work-tree=${copy}`, "restore", `--source=${tree}`, ...PATHS_FROM_INPUT);
    return new Map(wanted.map((path) => [path, backUp(paths, join(copy, path))]));
  } finally {
    rmSync(copy, { recursive: true, force: true });
  }
}

/** Without the run's signal, as what an interrupted script did is taken back too. */
function gitOf({ host }: UndoContext, { root }: { readonly root: string }): Git {
  return new Git(root, { env: host.env });
}

function fileOf({ paths }: UndoContext, id: number): string {
  return join(paths.backups, `before-version-${id}.json`);
}

function isPlain(path: string): boolean {
  return !existsSync(path) || lstatSync(path).isFile();
}
