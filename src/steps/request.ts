import type { Forge, NewRequest } from "../forges/forge";
import { hintForPush } from "../git/failures";
import { GIT_ENVIRONMENT, type Git } from "../git/git";
import { setAside } from "../git/request-branch";
import type { Environment } from "../system/process";
import { execOrFail, type Proposal, type Step } from "./step";

export interface RequestInput extends Pick<NewRequest, "title" | "body"> {
  readonly git: Git;
  readonly env: Environment;
  /** Nothing on a host where the user opens the request. */
  readonly forge: Forge | undefined;
  readonly proposal: Proposal;
  /** Whether this run made the commit. */
  readonly isOurs: boolean;
  /** Those that were put on the commit for a push that was then refused. */
  readonly staleTags: readonly string[];
  /** Whether an earlier attempt has pushed the branch, and so may have opened the request too. */
  readonly wasPushed: boolean;
}

/** Pushes the release commit to a branch of its own, and opens a pull request. A repeat never opens a second. */
export const request: Step<RequestInput, Proposal> = {
  describe: ({ proposal }) => `open a pull request from ${proposal.branch}`,

  async run({ git, env, forge, proposal, isOurs, staleTags, wasPushed, title, body }, tools) {
    const { remote, base, branch, commit } = proposal;
    if (!wasPushed) {
      const args = ["push", "--no-follow-tags", "--", remote, `${commit}:refs/heads/${branch}`];
      const command = { file: "git", args, env: { ...env, ...GIT_ENVIRONMENT } };
      await execOrFail(tools, command, { cwd: git.root, terminal: tools.ttyMode }, hintForPush);
      await (isOurs ? setAside(git, commit, branch) : git.read("update-ref", `refs/heads/${branch}`, commit));
      for (const tag of isOurs ? staleTags : []) await git.run(["tag", "--delete", "--", tag]);
      tools.remember({ request: proposal });
    }
    if (!forge) return proposal;
    const found = wasPushed ? await forge.findRequest(branch, base) : undefined;
    const { number, url } = found ?? (await forge.openRequest({ branch, base, title, body }));
    return { ...proposal, number, url };
  },
};
