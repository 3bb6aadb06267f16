import { PropagateError } from "../errors";
import { hintForPush, lacksAtomicPush } from "../git/failures";
import { GIT_ENVIRONMENT, type Git } from "../git/git";
import type { Environment } from "../system/process";
import { some } from "../text/words";
import { commandFailed, type Step } from "./step";

export interface PushInput {
  /** What messages call the package. */
  readonly title: string;
  readonly git: Git;
  readonly env: Environment;
  readonly tags: readonly string[];
  /** The remote that has merged the commit already, and gets only the tags. */
  readonly mergedOn: string | undefined;
}

/** GitHub starts no workflow for a push that has more. */
const MOST_TAGS = 3;

const TAG_GONE = "The tag was deleted before its push, as a fetch with fetch.pruneTags does. Going on makes it again.";

/** Pushes the branch and the tags to where `git push` would. Safe to repeat. */
export const push: Step<PushInput> = {
  describe: ({ tags, mergedOn }) =>
    `push${tags.length > 0 ? ` ${mergedOn === undefined ? "the branch and " : ""}${some(tags, MOST_TAGS)}` : ""}`,

  async run({ title, git, env, tags, mergedOn }, tools) {
    const branch = await git.branch();
    if (branch === undefined)
      throw new PropagateError("git", `${git.root} is not on a branch.`, "Check out a branch there.");
    const target = (await git.tracking(branch))?.push;
    if (!target) return tools.say(`${branch} has no upstream, so nothing is pushed.`);

    /** False when the host cannot push atomically. */
    const send = async (refs: readonly string[], flags: readonly string[] = []): Promise<boolean> => {
      const args = ["push", ...flags, "--no-follow-tags", "--", mergedOn ?? target.remote, ...refs];
      const command = { file: "git", args, env: { ...env, ...GIT_ENVIRONMENT } };
      const result = await tools.exec(command, { cwd: git.root, terminal: tools.ttyMode });
      if (result.ok || (flags.length > 0 && lacksAtomicPush(result.stderr))) return result.ok;
      const isTagGone = /src refspec refs\/tags\/\S+ does not match/.test(result.stderr);
      throw commandFailed(command, result, isTagGone ? TAG_GONE : hintForPush(result.stdout + result.stderr, title));
    };

    // A tag that reached the remote without its commit could set off a release there, so the branch is never later.
    const head = `HEAD:${target.ref}`;
    const waiting = tags.map((name) => `refs/tags/${name}`);
    if (mergedOn === undefined) {
      const wasAtomic = waiting.length > 0 && (await send([head, ...waiting.slice(0, MOST_TAGS)], ["--atomic"]));
      if (wasAtomic) waiting.splice(0, MOST_TAGS);
      else await send([head]);
    }
    while (waiting.length > 0) await send(waiting.splice(0, MOST_TAGS));
  },
};
