import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PropagateError } from "../../errors";
import { MANIFEST_FILE, versionIn } from "../../packages/manifest";
import { isOff } from "../../packages/settings";
import type { Update } from "../../plan/update";
import { plainVersion } from "../../plan/version";
import { some } from "../../text/words";
import { literal } from "../../tools/git";
import { manifestAt } from "../../tools/history";
import type { Repository } from "../../tools/repositories";
import { describeCommand, environmentOf, runsGitCommit, shellCommand } from "../../tools/shell";
import type { Batch } from "../batches";
import { assertVersionStands } from "../checks/saved";
import { activeOf, isSome, type Run, type Some, variablesIn } from "../context";
import { inRoot } from "../edits";
import type { Job } from "../job";
import { performRecorded, type Work } from "../perform";
import { commitMessage } from "./commit-message";
import { lockfilesOf } from "./install";

/** One commit for the members whose step is built in; a custom command runs in each of the others. */
export async function git(run: Run, batch: Batch): Promise<void> {
  const pending = (): Update[] => activeOf(run, batch.ids).filter(({ id }) => !run.progress.isOver(id, "git"));
  const commandOf = ({ pkg }: Update): string | undefined => run.placeOf(pkg).settings.shellCommands.git;
  const repositoryOf = ({ pkg }: Update): Repository | undefined => run.placeOf(pkg).repository;

  for (const repository of new Set(pending().map(repositoryOf))) {
    const updates = pending().filter(
      (update) => commandOf(update) === undefined && repositoryOf(update) === repository,
    );
    if (isSome(updates)) await performRecorded(run, batch, builtIn(run, updates, repository));
  }
  for (const { id } of pending()) {
    const update = run.progress.active(id);
    const line = update && commandOf(update);
    if (update && line !== undefined && !isOff(line)) await performRecorded(run, batch, custom(run, update, line));
  }
}

/** The tag that the built-in step gives an update, if any. */
export function tagOf(run: Run, update: Update): string | undefined {
  const { settings, repository, pkg } = run.placeOf(update.pkg);
  if (update.version === null || !settings.gitTags || settings.shellCommands.git !== undefined) return undefined;
  return repository?.tagOf(pkg, plainVersion(update.version));
}

export function noRepository(directory: string): PropagateError {
  return new PropagateError(
    "git",
    `${directory} is not in a git repository.`,
    'Run "git init" there, or set its git step to "".',
  );
}

/** How the files begin that Yarn writes beside its lockfile, and that some projects keep in git. */
const ZERO_INSTALL = [".pnp.", ".yarn/cache"];

type GitCommand = (args: string[], input?: string, hint?: string) => Promise<void>;

function builtIn(run: Run, updates: Some<Update>, repository: Repository | undefined): Work {
  const tags = updates.flatMap((update) => tagOf(run, update) ?? []);
  const body = async (job: Job): Promise<void> => {
    if (!repository) throw noRepository(updates[0].pkg.directory);
    const env = environmentOf(variablesIn(run, updates[0]));
    const command: GitCommand = (args, input, hint) =>
      job.run({ file: "git", args, env }, { cwd: repository.root, terminal: run.session.reach, input }, hint);
    const branch = await repository.branch();
    if (branch === undefined)
      throw new PropagateError("git", `${repository.root} is not on a branch.`, "Check out a branch there.");

    for (const update of updates) assertVersionStands(run, update);
    await commit(run, updates, repository, command);
    for (const update of updates) await tag(run, update, repository, command);
    const upstream = await repository.upstream(branch);
    if (!upstream) return job.say(`${branch} has no upstream, so nothing is pushed.`);
    // All or nothing: a tag that reached the remote without its commit could set off a release there.
    const refs = [`HEAD:${upstream.ref}`, ...tags.map((name) => `refs/tags/${name}`)];
    const hint = 'The commit is made. If the remote has moved on, run "git pull --rebase" there.';
    await command(["push", "--atomic", "--no-follow-tags", "--", upstream.remote, ...refs], undefined, hint);
  };
  return {
    updates,
    step: "git",
    command: `commit, ${tags.length > 0 ? `tag ${some(tags, 3)}, ` : ""}push`,
    turn: repository?.root,
    body,
  };
}

/** Takes the packages' own changes, the lockfile and what save wrote. Whatever else is staged stays so. */
async function commit(run: Run, updates: Some<Update>, repository: Repository, command: GitCommand): Promise<void> {
  const places = updates.map(({ pkg }) => run.placeOf(pkg));
  const shared = [...places.flatMap(lockfilesOf), ...updates.flatMap(({ id }) => run.progress.filesOf(id))];
  const written = new Set(shared.map((file) => repository.pathOf(inRoot(run.project.root)(file))));
  const owners = new Set(places.map(({ pkg }) => pkg));
  const installed = places
    .filter(({ site }) => site.manager === "yarn-berry")
    .flatMap(({ site }) => ZERO_INSTALL.map((start) => repository.pathOf(join(site.rootPath, start))));
  const isOurs = ({ path }: { path: string }): boolean => {
    const owner = repository.ownerOf(path);
    return (
      written.has(path) ||
      installed.some((start) => path.startsWith(start)) ||
      (owner !== undefined && owners.has(owner))
    );
  };
  const list = (files: readonly { path: string }[]): string => files.map(({ path }) => `${literal(path)}\0`).join("");
  const fromInput = ["--pathspec-from-file=-", "--pathspec-file-nul"];

  const unstaged = (await repository.changes()).filter((file) => isOurs(file) && !file.staged);
  if (unstaged.length > 0) await command(["add", "--all", ...fromInput], list(unstaged));
  const staged = (await repository.changes()).filter(isOurs);
  if (staged.length === 0) return;
  const message = join(run.paths.logs, `${updates[0].id}-commit-message.txt`);
  mkdirSync(run.paths.logs, { recursive: true });
  writeFileSync(message, commitMessage(run, updates));
  await command(["commit", "--only", "--cleanup=whitespace", "--file", message, ...fromInput], list(staged));
}

async function tag(run: Run, update: Update, repository: Repository, command: GitCommand): Promise<void> {
  const name = tagOf(run, update);
  if (name === undefined) return;
  const tagged = await repository.commitOf(`refs/tags/${name}`);
  if (tagged) {
    const manifest = await manifestAt(
      repository,
      tagged,
      repository.pathOf(join(run.placeOf(update.pkg).pkg.path, MANIFEST_FILE)),
    );
    if (versionIn(manifest ?? {}) !== update.version) {
      throw new PropagateError(
        "git",
        `The tag ${name} is taken, by a commit of another version.`,
        "Delete or rename that tag.",
      );
    }
    if (await repository.contains("HEAD", tagged)) return;
  }
  // A tag of ours that is off the branch was left behind by a rebase, after a rejected push.
  await command(["tag", "--annotate", ...(tagged ? ["--force"] : []), `--message=${name}`, "--", name]);
}

function custom(run: Run, update: Update, line: string): Work {
  const { pkg, repository } = run.placeOf(update.pkg);
  const command = shellCommand(line, variablesIn(run, update));
  const body = async (job: Job): Promise<void> => {
    assertVersionStands(run, update);
    const committer = runsGitCommit(line) ? repository : undefined;
    const manifest = committer?.pathOf(join(pkg.path, MANIFEST_FILE)) ?? "";
    const wasClean = committer && committer.changesOf(pkg, await committer.changes()).length === 0;
    const result = await job.attempt(command, { cwd: pkg.path, terminal: run.session.reach });
    // Repeated after its commit was made, such a command fails for having nothing to commit.
    const isFinished =
      wasClean && !result.ok && (await committer.ask("rev-list", "--count", "@{upstream}..HEAD")) === "0";
    if (!result.ok && !isFinished) {
      throw job.failure(
        command,
        result,
        wasClean ? 'The commit is made already: run "git push" there yourself.' : undefined,
      );
    }
    if (committer && !(await committer.isCommitted(manifest))) {
      throw new PropagateError(
        "step-failed",
        `The git command left ${MANIFEST_FILE} uncommitted.`,
        "See in its output why the commit failed.",
      );
    }
  };
  return { updates: [update], step: "git", command: describeCommand(command), turn: repository?.root, body };
}
