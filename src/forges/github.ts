import * as v from "valibot";
import type { Client } from "./client";
import type { Checks, Forge, MergeOutcome, PullRequest } from "./forge";
import { canPush, mergeRulesOf } from "./github-rules";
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

const REPOSITORY_ID = v.nullish(v.object({ id: v.number() }));
const PULL = v.object({
  number: NUMBER,
  html_url: PAGE_URL,
  title: v.string(),
  state: v.picklist(["open", "closed"]),
  draft: v.nullish(v.boolean()),
  merged_at: v.nullish(v.string()),
  merge_commit_sha: v.nullish(v.union([COMMIT, v.literal("")])),
  mergeable_state: v.nullish(v.string()),
  head: v.object({ ref: v.string(), sha: COMMIT, repo: REPOSITORY_ID }),
  base: v.object({ ref: v.string(), repo: REPOSITORY_ID }),
});
type Pull = v.InferOutput<typeof PULL>;

const OWNER = v.object({ owner: v.object({ login: v.string() }) });
const REVIEWS = v.array(v.object({ id: v.number(), state: v.string(), user: v.nullish(v.object({ id: v.number() })) }));
const STATUSES = v.pipe(
  v.object({ statuses: v.array(v.object({ state: v.string() })) }),
  v.transform(({ statuses }) => statuses.map(({ state }) => state)),
);
const CHECK_RUNS = v.pipe(
  v.object({ check_runs: v.array(v.object({ status: v.string(), conclusion: v.nullish(v.string()) })) }),
  v.transform((page) => page.check_runs.map((run) => (run.status === "completed" && run.conclusion) || "pending")),
);

const OBSTACLES: ReadonlyMap<unknown, string> = new Map([
  ["blocked", "it lacks a required review or check"],
  ["behind", REASONS.behind],
  ["dirty", REASONS.conflict],
  ["draft", REASONS.draft],
  ["unstable", REASONS.checks],
]);

export function createGitHub(client: Client): Forge {
  async function find(branch: string, base: string, state: "open" | "all"): Promise<PullRequest | undefined> {
    // After a transfer, the owner is no longer the one in the remote's URL.
    const head = `${(await client.get("", OWNER)).owner.login}:${branch}`;
    const query = new URLSearchParams({ head, base, state, sort: "created", direction: "desc", per_page: "100" });
    const isOurs = (pull: Pull): boolean =>
      pull.head.ref === branch && pull.base.ref === base && pull.head.repo?.id === pull.base.repo?.id;
    const pull = await client.find(`/pulls?${query}`, v.array(PULL), isOurs);
    return pull && requestOf(pull);
  }

  return {
    canPush: (branch) => canPush(client, branch),
    findRequest: (branch, base) => find(branch, base, "all"),
    readRequest: async (number) => requestOf(await client.get(`/pulls/${number}`, PULL)),
    merge: (number, head) => merge(client, number, head),

    async openRequest({ branch, base, title, body }) {
      const findOpen = (): Promise<PullRequest | undefined> => find(branch, base, "open");
      const call = { path: "/pulls", body: { head: branch, base, title, body }, handles: [422] };
      return (await findOpen()) ?? postRequest(client, call, { shape: PULL, requestOf, findOpen });
    },

    closeRequest: (number) => closePull(client, number, PULL),

    async checksOf(commit) {
      const statuses = await client.list(`/commits/${commit}/status?per_page=100`, STATUSES);
      const runs = await client.list(`/commits/${commit}/check-runs?per_page=100`, CHECK_RUNS);
      return combine([...statuses, ...runs].map(checkOf));
    },

    async createRelease({ tag, notes, isPrerelease, isLatest }) {
      if (await client.tryGet(`/releases/tags/${refPath(tag)}`, v.object({}))) return;
      // GitHub would make a missing tag itself, on the default branch.
      if (!(await client.tryGet(`/git/ref/tags/${refPath(tag)}`, v.object({})))) throw missingTag(tag);
      const latest = String(isLatest && !isPrerelease);
      const body = { tag_name: tag, name: tag, body: notes, prerelease: isPrerelease, make_latest: latest };
      const answer = await client.send({ method: "POST", path: "/releases", body, handles: [422] });
      if (!answer.ok && !answer.text.includes('"already_exists"')) throw client.failure(answer);
    },
  };
}

/** GitHub lets an administrator merge past reviews and checks without a word, so they are looked at here first. */
async function merge(client: Client, number: number, head: string): Promise<MergeOutcome> {
  const pull = await client.get(`/pulls/${number}`, PULL);
  const settled = settledOutcome(requestOf(pull), head);
  if (settled) return settled;
  if (pull.draft) return notReady(REASONS.draft);

  const reviews = await client.list(`/pulls/${number}/reviews?per_page=100`, REVIEWS);
  const decisive = reviews.filter(({ state }) => state !== "COMMENTED" && state !== "PENDING");
  const verdicts = latestBy(decisive, ({ user }) => user?.id).map(({ state }) => state);
  if (verdicts.includes("CHANGES_REQUESTED")) return notReady(REASONS.changesRequested);
  if (pull.mergeable_state !== "clean" && pull.mergeable_state !== "has_hooks") {
    return notReady(OBSTACLES.get(pull.mergeable_state) ?? REASONS.undecided);
  }
  const { methods, approvals } = await mergeRulesOf(client, pull.base.ref);
  if (verdicts.filter((state) => state === "APPROVED").length < approvals) return notReady(REASONS.unapproved);

  for (const method of methods) {
    const body = { sha: head, merge_method: method, commit_title: method === "squash" ? pull.title : undefined };
    const answer = await client.send({ method: "PUT", path: `/pulls/${number}/merge`, body, handles: [403, 405, 409] });
    if (answer.ok) return MERGED;
    if (answer.status === 409) return notReady(REASONS.moved);
    // A branch's protection can forbid a method without this user being able to read it.
    const explanation = client.explanation(answer);
    if (!/(merges|commits) are not allowed/i.test(explanation)) return refused(explanation);
  }
  return notReady(REASONS.noMethod);
}

function requestOf(pull: Pull): PullRequest {
  const state = pull.merged_at ? "merged" : pull.state;
  // Before the merge, `merge_commit_sha` is a trial merge.
  const mergedCommit = state === "merged" ? mergedCommitOf(pull.number, pull.merge_commit_sha) : undefined;
  return { number: pull.number, url: pull.html_url, state, head: pull.head.sha, mergedCommit };
}

function checkOf(state: string): Checks {
  if (state === "pending") return "pending";
  return ["success", "neutral", "skipped"].includes(state) ? "passed" : "failed";
}
