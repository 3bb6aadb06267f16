import { PropagateError } from "../errors";
import { type ChangedFile, type Git, PATHS_FROM_INPUT, toInput } from "../git/git";
import { inspectRemote } from "../git/inspect";
import { MANIFEST_FILE } from "../packages/manifest";
import { plainCommandsIn } from "../system/invocations";
import type { Command, TtyMode } from "../system/process";
import { describeCommand, runsGitCommit } from "../system/shell";
import { commandFailed, type Step } from "./step";

export interface CustomGitInput {
  /** As it is configured. */
  readonly line: string;
  readonly command: Command;
  readonly cwd: string;
  readonly git: Git | undefined;
  /** The package's manifest, within the repository. */
  readonly manifest: string;
  readonly isOwn: (file: ChangedFile) => boolean;
}

const FINISH_BY_HAND =
  'The commit is made already, so the command cannot be repeated. Run the rest of it there yourself, then "propagate resume" without --yes, and answer no to the git step.';

/** Runs the configured git command. Gives the commit that holds the manifest afterwards, if one does. */
export const customGit: Step<CustomGitInput, string | undefined> = {
  describe: ({ command }) => describeCommand(command),

  async run({ line, command, cwd, git, manifest, isOwn }, tools) {
    const commits = git !== undefined && runsGitCommit(line);
    const own = commits ? (await git.changes()).filter(isOwn) : [];
    const wasCommitted = commits && own.length === 0;
    // "git commit --all" would leave out a new file that is going to be published.
    const untracked = own.filter((file) => file.untracked).map(({ path }) => path);
    if (untracked.length > 0 && !/\bgit\b.* add\b/.test(line))
      await git?.run(["add", "--intent-to-add", ...PATHS_FROM_INPUT], { input: toInput(untracked) });
    const result = await tools.exec(command, { cwd, terminal: tools.ttyMode });
    // Repeated after its commit was made, such a command fails for having nothing to commit.
    if (!result.ok && !(wasCommitted && (await isFinished(git, line, tools.ttyMode))))
      throw commandFailed(command, result, wasCommitted ? FINISH_BY_HAND : undefined);

    if (await git?.isCommitted(manifest)) return git?.commitOf("HEAD");
    if (!commits) return undefined;
    const message = `The git command left ${MANIFEST_FILE} uncommitted.`;
    throw new PropagateError("step-failed", message, "See in its output why the commit failed.");
  },
};

/** Whether all that follows the commit is seen to be done. Of anything but a tag and a push, git cannot say that. */
async function isFinished(git: Git, line: string, ttyMode: TtyMode | undefined): Promise<boolean> {
  const commands = plainCommandsIn(line);
  const rest = commands.slice(commands.findLastIndex((words) => /^git .*\bcommit\b/.test(words)) + 1);
  const isTag = (words: string): boolean => words.startsWith("git tag ");
  const isPush = (words: string): boolean =>
    /^git push( -q| --quiet| --no-verify| --tags| --follow-tags)*$/.test(words);
  if (!rest.every((words) => isTag(words) || isPush(words))) return false;
  if ((await git.tryRead("rev-list", "--count", "@{push}..HEAD")) !== "0") return false;
  if (!rest.some((words) => isTag(words) || words.includes("tags"))) return true;
  const [tracking, head] = [await git.presentTracking(), await git.commitOf("HEAD")];
  const tagged = tracking ? [...(await inspectRemote(git, tracking.push, ttyMode)).tags.values()] : [];
  return tagged.filter((commit) => commit === head).length >= Math.max(1, rest.filter(isTag).length);
}
