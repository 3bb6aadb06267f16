// A release commit's way through a pull request: it is proposed, merged by someone, and checked out again.
import { join } from "node:path";
import { assertNoProblems } from "../../checks/problems";
import type { Job, Task } from "../../engine/workflow";
import { PropagateError } from "../../errors";
import { inertTitle } from "../../forges/text";
import { branchOf } from "../../git/git";
import { fetchTips } from "../../git/merges";
import type { TaskOutput } from "../../journal/records";
import { MANIFEST_FILE } from "../../packages/manifest";
import { titleOf } from "../../packages/package";
import { writtenVersion } from "../../plan/edits";
import type { Update } from "../../plan/update";
import { tagCommit } from "../../steps/commit";
import { land } from "../../steps/land";
import { merge } from "../../steps/merge";
import { request } from "../../steps/request";
import type { Proposal, StepTools } from "../../steps/step";
import { environmentOf } from "../../system/shell";
import { some } from "../../text/words";
import { repositoryOf, sameBranchProblems } from "../checking/git";
import { isBesideRequest } from "../commit-files";
import { isNonEmpty, type NonEmpty, type RunContext, variablesOf } from "../context";
import { branchNameFor } from "../delivery/delivery";
import { requestBody } from "../delivery/text";
import { blockedBy } from "../delivery/waiting";
import { leaveOut } from "../leave-out";
import { tagInputsOf } from "../tags";
import { about, type JobMaker } from "./job";
import { reviewBeforePush } from "./push";
import { gitQuestion } from "./questions";

export const requestJob: JobMaker = (run, task) => {
  const { state } = run;
  const updates = dueAfter(run, task, "commit");
  if (!isNonEmpty(updates)) return undefined;
  const [{ id }] = updates;
  // The yes to the commit covers one attempt at the push.
  const asks = !state.requestOf(id) && state.orderOf(id, "request") > state.orderOf(id, "commit");
  return {
    ...about(run, updates),
    step: "git",
    description: "open a pull request",
    records: "both",
    questions: asks ? [gitQuestion(run, updates, "request")] : [],
    review: state.requestOf(id) ? undefined : () => reviewBeforePush(run, task, updates),
    run: (tools) => propose(run, task, updates, tools),
  };
};

export const mergeJob: JobMaker = (run, task) => {
  const { state } = run;
  const updates = dueAfter(run, task, "request");
  const proposal = updates[0] && state.requestOf(updates[0].id);
  if (!isNonEmpty(updates) || !proposal) return undefined;
  const [git, names] = [repositoryOf(run, updates[0]), about(run, updates)];
  const settings = updates.map(({ pkg }) => run.targets.of(pkg).settings);
  const input = {
    title: titleOf(names.subject),
    git,
    forge: undefined,
    proposal,
    autoMerge: state.autoMerge || settings.every(({ autoMerge }) => autoMerge),
    seconds: Math.max(...settings.map(({ pollTimeout }) => pollTimeout)),
  };
  // A version that is released as it stands may be on the base branch already.
  const isThere = proposal.branch === proposal.base;
  return {
    ...names,
    step: "merge",
    description: merge.describe(input),
    records: "end",
    silent: isThere,
    waits: !isThere,
    async run(tools) {
      if (isThere) return { merged: proposal.commit };
      const forge = proposal.number === undefined ? undefined : await run.forges.required(git, proposal.remote);
      return { merged: await merge.run({ ...input, forge }, tools) };
    },
  };
};

export const landJob: JobMaker = (run, task) => {
  const { state, targets, reviewer } = run;
  const updates = dueAfter(run, task, "merge");
  const proposal = updates[0] && state.requestOf(updates[0].id);
  if (!isNonEmpty(updates) || !proposal) return undefined;
  const [first] = updates;
  const merged = state.mergedCommitOf(first.id);
  if (merged === undefined) return closedJob(run, updates, proposal);
  const git = repositoryOf(run, first);
  const versions = updates.flatMap((update) => {
    const [version, path] = [writtenVersion(update), git.pathOf(join(targets.of(update.pkg).pkg.path, MANIFEST_FILE))];
    return version === null ? [] : [{ title: titleOf(update.pkg), path, version }];
  });
  const ranges = updates
    .flatMap(({ id }) => state.task(id, "save").output?.edits ?? [])
    .filter(({ path }) => path.length > 1)
    .map((edit) => ({ ...edit, file: git.pathOf(run.pathOf(edit.file)) }));
  const input = { git, proposal, merged, versions, ranges, isBeside: isBesideRequest(run, updates, git) };
  return {
    ...about(run, updates),
    step: "git",
    description: land.describe(input),
    records: "both",
    review: reviewer && (async () => reviewer.beforeLanding(first)),
    check: async () => void assertNoProblems(await sameBranchProblems({ ...run, checks: true }, first)),
    async run(tools) {
      await land.run(input, tools);
      const tags = await tagInputsOf(run, updates, git);
      // The whole repository counts, so that a tag from before the request never stays where it was.
      await tagCommit.run(
        { git, env: environmentOf(variablesOf(run, first)), directory: "", tags, target: merged },
        tools,
      );
      return { tags: tags.map(({ name }) => name) };
    },
  };
};

function closedJob(run: RunContext, updates: NonEmpty<Update>, { url, branch }: Proposal): Job {
  const names = about(run, updates);
  return {
    ...names,
    step: "merge",
    description: "leave it out",
    records: "none",
    silent: true,
    async replan() {
      const { events, ...rest } = await leaveOut(run, names.ids, "failed");
      const message = `${titleOf(names.subject)} is left out, as ${url} was closed. Its commit stays on the branch ${branch}.`;
      return { ...rest, events: [{ type: "notice", message }, ...events] };
    },
  };
}

function dueAfter({ state }: RunContext, { ids, name }: Task, earlier: "commit" | "request" | "merge"): Update[] {
  return state.committedAmong(ids).filter(({ id }) => state.isDone(id, earlier) && !state.isOver(id, name));
}

async function propose(run: RunContext, task: Task, updates: NonEmpty<Update>, tools: StepTools): Promise<TaskOutput> {
  const { state } = run;
  const [first] = updates;
  const git = repositoryOf(run, first);
  const pushed = state.requestOf(first.id);
  const proposal = pushed ?? (await newProposal(run, first));
  const { remote, base, commit } = proposal;
  if (proposal.branch === base) return { request: proposal };

  const connection = await run.forges.of(git, remote);
  const log = await git.tryRead("log", "--format=%s", `refs/remotes/${remote}/${base}..${commit}^`);
  const made = await request.run(
    {
      git,
      env: environmentOf(variablesOf(run, first)),
      forge: connection.kind === "forge" ? connection.forge : undefined,
      proposal,
      isOurs: state.task(first.id, "commit").output?.commit?.isOurs ?? false,
      staleTags: state.task(first.id, "commit").output?.tags ?? [],
      wasPushed: pushed !== undefined,
      title: inertTitle((await git.read("log", "-1", "--format=%s", commit)).trim()),
      body: requestBody(run, task.batch, updates, log?.split("\n").filter(Boolean) ?? []),
    },
    tools,
  );
  const blocked = blockedBy(state, updates);
  const what = made.url ? `opened ${made.url}` : `pushed ${made.branch}. Open a pull request from it to ${base}`;
  const rest = blocked.length > 0 ? `\n  Waiting for it: ${some(blocked)}` : "";
  tools.notice(`${titleOf(about(run, updates).subject)}: ${what}${rest}`);
  return { request: made };
}

async function newProposal(run: RunContext, first: Update): Promise<Proposal> {
  const git = repositoryOf(run, first);
  const upstream = (await git.presentTracking())?.upstream;
  if (!upstream)
    throw new PropagateError(
      "git",
      `${git.root} has no upstream, which a pull request needs.`,
      "Set one for its branch.",
    );
  const [remote, base] = [upstream.remote, branchOf(upstream.ref)];
  const made = run.state.task(first.id, "commit").output?.commit;
  const commit = made?.id ?? (await git.read("rev-parse", "HEAD")).trim();
  const tip = made?.isOurs ? undefined : (await fetchTips(git, remote, [base], run.ttyMode)).get(base);
  const isThere = tip !== undefined && (await git.contains(tip, commit));
  const branch = isThere ? base : branchNameFor(run.state, first, commit);
  return { remote, base, branch, commit, since: new Date().toISOString() };
}
