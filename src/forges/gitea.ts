import * as v from "valibot";
import type { Client } from "./client";
import type { Checks, Forge, MergeOutcome, PullRequest } from "./forge";
import {
  COMMIT,
  combine,
  latestBy,
  MERGED,
  mergedCommitOf,
  missingTag,
  NUMBER,
  notReady,
  PAGE_URL,
  REASONS,
  refPath,
  refused,
  settledOutcome,
} from "./replies";
import { closePull, postRequest } from "./requests";

const flag = v.nullish(v.boolean());

/** Once a branch is deleted, only its `label` still has its name. */
const SIDE = { label: v.string(), repo_id: v.number() };
const LISTED = v.object({ number: NUMBER, head: v.object(SIDE), base: v.object(SIDE) });
const PULL = v.object({
  number: NUMBER,
  html_url: PAGE_URL,
  title: v.string(),
  state: v.picklist(["open", "closed"]),
  merged: v.boolean(),
  merge_commit_sha: v.nullish(COMMIT),
  head: v.object({ sha: COMMIT }),
});
const REPOSITORY = v.object({
  default_merge_style: v.nullish(v.string()),
  allow_merge_commits: flag,
  allow_squash_merge: flag,
  allow_rebase: flag,
  allow_rebase_explicit: flag,
  allow_fast_forward_only_merge: flag,
});
const REF = v.object({ object: v.object({ sha: COMMIT }) });
const REFS = v.union([v.array(REF), REF]);
const BRANCH = v.object({ user_can_push: flag });
const REVIEWS = v.array(
  v.object({ id: v.number(), state: v.string(), dismissed: flag, user: v.nullish(v.object({ id: v.number() })) }),
);
const STATUSES = v.array(v.object({ id: v.number(), context: v.string(), status: v.string() }));

/** Forgejo has the same API. */
export function createGitea(client: Client): Forge {
  async function readRequest(number: number): Promise<PullRequest> {
    const request = requestOf(await client.get(`/pulls/${number}`, PULL));
    if (request.state === "open") return request;
    // Gitea shows the branch's present commit as the head, even if it was pushed after the request had ended.
    const refs = await client.tryGet(`/git/refs/pull/${number}/head`, REFS);
    return { ...request, head: [refs].flat()[0]?.object.sha ?? request.head };
  }

  /** The list, which has the newest first, cannot be filtered by branch. */
  async function find(branch: string, base: string, state: "open" | "all"): Promise<PullRequest | undefined> {
    const isOurs = (pull: v.InferOutput<typeof LISTED>): boolean =>
      pull.head.label === branch && pull.base.label === base && pull.head.repo_id === pull.base.repo_id;
    const pull = await client.find(`/pulls?state=${state}&limit=50`, v.array(LISTED), isOurs);
    return pull && readRequest(pull.number);
  }

  return {
    readRequest,
    merge: (number, head) => merge(client, number, head),
    canPush: async (branch) =>
      (await client.tryGet(`/branches/${refPath(branch)}`, BRANCH))?.user_can_push ?? undefined,

    async findRequest(branch, base) {
      // This route may give an old request. It only saves reading every page for a branch that has had none.
      const any = await client.tryGet(`/pulls/${encodeURIComponent(base)}/${refPath(branch)}`, v.object({}));
      return find(branch, base, any ? "all" : "open");
    },

    async openRequest({ branch, base, title, body }) {
      const findOpen = (): Promise<PullRequest | undefined> => find(branch, base, "open");
      const call = { path: "/pulls", body: { head: branch, base, title, body }, handles: [409] };
      return (await findOpen()) ?? postRequest(client, call, { shape: PULL, requestOf, findOpen });
    },

    closeRequest: (number) => closePull(client, number, PULL),

    async checksOf(commit) {
      // The combined status covers only one page of checks.
      const statuses = await client.list(`/commits/${commit}/statuses?limit=50`, STATUSES);
      return combine(latestBy(statuses, ({ context }) => context).map(({ status }) => checkOf(status)));
    },

    async createRelease({ tag, notes, isPrerelease }) {
      // Gitea would make a missing tag itself, on the default branch.
      if (!(await client.tryGet(`/tags/${refPath(tag)}`, v.object({})))) throw missingTag(tag);
      const body = { tag_name: tag, name: tag, body: notes, prerelease: isPrerelease };
      await client.send({ method: "POST", path: "/releases", body, handles: [409] });
    },
  };
}

/** Without `force_merge` required approvals bind an administrator too, but a request for changes may bind nobody. */
async function merge(client: Client, number: number, head: string): Promise<MergeOutcome> {
  const pull = await client.get(`/pulls/${number}`, PULL);
  const settled = settledOutcome(requestOf(pull), head);
  if (settled) return settled;

  const reviews = await client.listByNumber(`/pulls/${number}/reviews?limit=50`, REVIEWS);
  const decisive = reviews.filter(({ state }) => state === "APPROVED" || state === "REQUEST_CHANGES");
  const verdicts = latestBy(decisive, ({ user }) => user?.id).filter(({ dismissed }) => !dismissed);
  if (verdicts.some(({ state }) => state === "REQUEST_CHANGES")) return notReady(REASONS.changesRequested);

  const method = methodOf(await client.get("", REPOSITORY));
  if (!method) return notReady(REASONS.noMethod);
  const body = { Do: method, head_commit_id: head, MergeTitleField: method === "squash" ? pull.title : undefined };
  const answer = await client.send({ method: "POST", path: `/pulls/${number}/merge`, body, handles: [403, 405, 409] });
  if (answer.ok) return MERGED;
  const explanation = client.explanation(answer);
  // A conflict that only the merge itself finds comes without a message.
  if (answer.status === 409 && explanation === "") return notReady(REASONS.conflict);
  if (/head out of date/i.test(explanation)) return notReady(REASONS.moved);
  if (/approvals/i.test(explanation)) return notReady(REASONS.unapproved);
  // Gitea says the same while it looks for conflicts, and when it has found some.
  if (/try again later/i.test(explanation)) return notReady(`${REASONS.undecided}, or ${REASONS.conflict}`);
  return refused(explanation);
}

function methodOf(repository: v.InferOutput<typeof REPOSITORY>): string | undefined {
  const allowed = Object.entries({
    merge: repository.allow_merge_commits,
    squash: repository.allow_squash_merge,
    rebase: repository.allow_rebase,
    "rebase-merge": repository.allow_rebase_explicit,
    "fast-forward-only": repository.allow_fast_forward_only_merge,
  }).flatMap(([method, isAllowed]) => (isAllowed ? [method] : []));
  return allowed.find((method) => method === repository.default_merge_style) ?? allowed[0];
}

function requestOf(pull: v.InferOutput<typeof PULL>): PullRequest {
  const state = pull.merged ? "merged" : pull.state;
  const mergedCommit = pull.merged ? mergedCommitOf(pull.number, pull.merge_commit_sha) : undefined;
  return { number: pull.number, url: pull.html_url, state, head: pull.head.sha, mergedCommit };
}

function checkOf(status: string): Checks {
  if (status === "pending") return "pending";
  return status === "success" || status === "skipped" ? "passed" : "failed";
}
