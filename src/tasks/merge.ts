import * as v from "valibot";
import type { StepTools } from "../engine/step-tools";
import { PropagateError } from "../errors";
import { type Checks, type Forge, ForgeError } from "../forges/forge";
import type { Git } from "../git/git";
import { fetchTips, findMerge } from "../git/merges";
import { commitId } from "../journal/records";
import { titleOf } from "../packages/package";
import { isNonEmpty } from "../text/lists";
import { aside } from "../text/words";
import type { Proposal } from "../updates/progress";
import { dueAfter, waitSchema } from "./shared/sending";
import { subjectOf, type TaskType } from "./task";

const output = v.object({
  wait: v.optional(waitSchema),
  /** The commit on the base branch, or `null` for a request that was closed. */
  merged: v.optional(v.nullable(commitId)),
});

declare module "../journal/records" {
  interface TaskOutputs {
    merge: v.InferOutput<typeof output>;
  }
}

/** Waits until a pull request is merged or closed. */
export const mergeTask: TaskType<"merge"> = {
  shownAs: "merge",
  records: "end",
  needsNoSlot: true,
  output,
  work(task, { forges }) {
    const updates = dueAfter(task, () => "request");
    const proposal = updates[0]?.request;
    if (!isNonEmpty(updates) || !proposal) return undefined;
    const [{ repository: git, options }] = updates;
    const settings = updates.map(({ target }) => target.settings);
    const input = {
      title: titleOf(subjectOf(updates)),
      git,
      proposal,
      autoMerge: options.autoMerge || settings.every(({ autoMerge }) => autoMerge),
      seconds: Math.max(...settings.map(({ pollTimeout }) => pollTimeout)),
    };
    // A version that is released as it stands may be on the base branch already.
    const isThere = proposal.branch === proposal.base;
    return {
      updates,
      description: `wait for ${proposal.url ?? `the merge of ${proposal.branch}`}`,
      silent: isThere,
      waits: !isThere,
      async run(tools) {
        if (isThere) return { merged: proposal.commit };
        const forge = proposal.number === undefined ? undefined : await forges.required(git, proposal.remote);
        return { merged: await waitForMerge({ ...input, forge }, tools) };
      },
    };
  },
};

interface MergeInput {
  /** What messages call the packages. */
  readonly title: string;
  readonly git: Git;
  readonly forge: Forge | undefined;
  readonly proposal: Proposal;
  readonly autoMerge: boolean;
  readonly seconds: number;
}

/** The merged commit, `null` for a request that is closed, or else what stands in the way. */
type Look = { readonly merged: string | null } | { readonly obstacle: string | undefined; readonly mayPass?: boolean };

const WORDS: Readonly<Record<Checks, string | undefined>> = {
  none: undefined,
  pending: "checks pending",
  passed: "checks passed",
  failed: "checks failed",
};

async function waitForMerge(input: MergeInput, tools: StepTools): Promise<string | null> {
  const { title, forge, proposal, seconds } = input;
  const { number, url, branch, since } = proposal;
  let [merged, obstacle]: [string | null, string | undefined] = [null, undefined];

  const probe = async (): Promise<true | undefined> => {
    const look = await (forge && number !== undefined ? askForge(input, forge, number) : askGit(input, tools));
    if ("merged" in look) {
      merged = look.merged;
      return true;
    }
    if (look.obstacle !== obstacle && !look.mayPass) {
      tools.remember({ output: { wait: { since, obstacle: look.obstacle } } });
      if (look.obstacle) tools.notice(`${title}: ${look.obstacle}: ${url ?? branch}`);
    }
    obstacle = look.obstacle;
    return undefined;
  };
  const what = (): string => `the merge of ${number === undefined ? branch : `#${number}`}${aside(obstacle)}`;
  await tools.waitFor(what, seconds, probe, () => ({
    message: `${url ?? branch} is not merged yet${aside(obstacle)}.`,
    hint: 'A resume goes on waiting, days later too; "pollTimeout" sets how long.',
  }));
  return merged;
}

async function askForge(input: MergeInput, forge: Forge, number: number): Promise<Look> {
  try {
    const { state, head, mergedCommit } = await forge.readRequest(number);
    if (state === "closed") return { merged: null };
    if (state === "merged")
      return mergedCommit ? { merged: mergedCommit } : { obstacle: "being merged", mayPass: true };
    const checks = await forge.checksOf(head);
    if (!input.autoMerge || checks === "pending" || checks === "failed") return { obstacle: WORDS[checks] };
    if (head !== input.proposal.commit) return { obstacle: "someone has changed it, so a person must merge it" };
    if (checks === "none" && (await expectsChecks(input, forge))) return { obstacle: "checks not started" };
    const outcome = await forge.merge(number, head);
    return outcome.kind === "merged"
      ? { obstacle: "being merged", mayPass: true }
      : { obstacle: `not merged, as ${outcome.reason}` };
  } catch (error) {
    if (error instanceof ForgeError && error.mayPass) return { obstacle: error.message, mayPass: true };
    throw error;
  }
}

/** Checks take a moment to appear. Only a base commit without any shows that none will. */
async function expectsChecks({ git, proposal: { commit, remote, base } }: MergeInput, forge: Forge): Promise<boolean> {
  const fork = await git.tryRead("merge-base", commit, `refs/remotes/${remote}/${base}`);
  return fork === undefined || (await forge.checksOf(fork)) !== "none";
}

async function askGit(
  { git, proposal: { remote, base, branch, commit } }: MergeInput,
  tools: StepTools,
): Promise<Look> {
  let tips: Map<string, string>;
  try {
    tips = await fetchTips(git, remote, [base, branch], tools.ttyMode);
  } catch (error) {
    if (error instanceof PropagateError && error.code === "git") return { obstacle: error.message, mayPass: true };
    throw error;
  }
  // The branch may be deleted with its merge, and is then known as it was last fetched.
  const head = tips.get(branch) ?? (await git.commitOf(`refs/remotes/${remote}/${branch}`)) ?? commit;
  const tip = tips.get(base);
  const merged = tip && (await findMerge(git, head, tip));
  if (merged) return { merged };
  return { obstacle: tips.has(branch) ? undefined : `its branch is gone, and ${base} does not have its changes` };
}
