import * as v from "valibot";
import type { Client } from "./client";
import { type Checks, type Forge, ForgeError, type MergeOutcome, type PullRequest } from "./forge";
import {
  COMMIT,
  combine,
  MERGED,
  missingTag,
  NUMBER,
  notReady,
  PAGE_URL,
  REASONS,
  refused,
  settledOutcome,
} from "./replies";
import { postRequest } from "./requests";

const MERGE_REQUEST = v.object({
  iid: NUMBER,
  web_url: PAGE_URL,
  title: v.string(),
  state: v.picklist(["opened", "locked", "merged", "closed"]),
  source_branch: v.string(),
  target_branch: v.string(),
  source_project_id: v.nullish(v.number()),
  target_project_id: v.number(),
  sha: v.nullish(COMMIT),
  merge_commit_sha: v.nullish(COMMIT),
  squash_commit_sha: v.nullish(COMMIT),
  squash: v.nullish(v.boolean()),
  detailed_merge_status: v.nullish(v.string()),
  head_pipeline: v.nullish(v.object({ status: v.string() })),
});
type MergeRequest = v.InferOutput<typeof MERGE_REQUEST>;

const PROJECT = v.object({ squash_option: v.nullish(v.string()) });
const BRANCH = v.object({ can_push: v.nullish(v.boolean()) });
const APPROVALS = v.object({ approvals_left: v.nullish(v.number()) });
const REVIEWERS = v.array(v.object({ state: v.nullish(v.string()) }));
const STATUS = v.object({ status: v.string(), allow_failure: v.nullish(v.boolean()) });

const OBSTACLES: ReadonlyMap<string, string> = new Map([
  ["not_approved", REASONS.unapproved],
  ["requested_changes", REASONS.changesRequested],
  ["discussions_not_resolved", "it has a thread that is not resolved"],
  ["draft_status", REASONS.draft],
  ["conflict", REASONS.conflict],
  ["need_rebase", REASONS.behind],
  ["ci_must_pass", REASONS.checks],
  ["ci_still_running", REASONS.checks],
  ["checking", REASONS.undecided],
  ["unchecked", REASONS.undecided],
  ["preparing", REASONS.undecided],
  ["approvals_syncing", REASONS.undecided],
]);

export function createGitLab(client: Client): Forge {
  async function find(branch: string, base: string, state: "opened" | "all"): Promise<PullRequest | undefined> {
    const query = new URLSearchParams({ source_branch: branch, target_branch: base, state, per_page: "100" });
    const isOurs = (one: MergeRequest): boolean =>
      one.source_branch === branch && one.target_branch === base && one.source_project_id === one.target_project_id;
    const path = `/merge_requests?${query}&order_by=created_at&sort=desc`;
    const found = await client.find(path, v.array(MERGE_REQUEST), isOurs);
    return found && requestOf(found);
  }

  return {
    findRequest: (branch, base) => find(branch, base, "all"),
    readRequest: async (number) => requestOf(await client.get(`/merge_requests/${number}`, MERGE_REQUEST)),
    merge: (number, head) => merge(client, number, head),

    async canPush(branch) {
      return (await client.tryGet(`/repository/branches/${encodeURIComponent(branch)}`, BRANCH))?.can_push ?? undefined;
    },

    async openRequest({ branch, base, title, body: description }) {
      const findOpen = (): Promise<PullRequest | undefined> => find(branch, base, "opened");
      const open = await findOpen();
      if (open) return open;
      const { squash_option } = await client.get("", PROJECT);
      const squash = squash_option === "always" || squash_option === "default_on";
      const body = { source_branch: branch, target_branch: base, title, description, squash };
      const call = { path: "/merge_requests", body, handles: [409] };
      return postRequest(client, call, { shape: MERGE_REQUEST, requestOf, findOpen });
    },

    async closeRequest(number) {
      const path = `/merge_requests/${number}`;
      if ((await client.get(path, MERGE_REQUEST)).state !== "opened") return;
      await client.send({ method: "PUT", path, body: { state_event: "close" } });
    },

    async checksOf(commit) {
      const statuses = await client.list(`/repository/commits/${commit}/statuses?per_page=100`, v.array(STATUS));
      return combine(statuses.map(checkOf));
    },

    // GitLab has no mark for a prerelease, and its latest release is the one of the latest date.
    async createRelease({ tag, notes }) {
      if (!(await client.tryGet(`/repository/tags/${encodeURIComponent(tag)}`, v.object({})))) throw missingTag(tag);
      const body = { tag_name: tag, name: tag, description: notes };
      await client.send({ method: "POST", path: "/releases", body, handles: [409] });
    },
  };
}

/** A request for changes stops a merge only in the paid editions, so the reviewers are looked at here first. */
async function merge(client: Client, number: number, head: string): Promise<MergeOutcome> {
  const path = `/merge_requests/${number}`;
  const request = await client.get(path, MERGE_REQUEST);
  const settled = settledOutcome(requestOf(request), head);
  if (settled) return settled;

  const reviewers = await client.list(`${path}/reviewers?per_page=100`, REVIEWERS, [404]);
  if (reviewers.some(({ state }) => state === "requested_changes")) return notReady(REASONS.changesRequested);
  if ((await client.tryGet(`${path}/approvals`, APPROVALS))?.approvals_left) return notReady(REASONS.unapproved);
  const status = request.detailed_merge_status ?? "mergeable";
  if (status !== "mergeable") return notReady(OBSTACLES.get(status) ?? "a rule of the project is not met yet");
  // A pipeline for merged results runs on another commit than the head, whose statuses do not show it.
  if (request.head_pipeline && checkOf(request.head_pipeline) !== "passed") return notReady(REASONS.checks);

  const { squash_option } = await client.get("", PROJECT);
  const squash = squash_option === "always" || (squash_option !== "never" && request.squash === true);
  const body = { sha: head, squash, squash_commit_message: squash ? request.title : undefined };
  const answer = await client.send({
    method: "PUT",
    path: `${path}/merge`,
    body,
    handles: [401, 403, 405, 406, 409, 422],
  });
  if (answer.ok) return MERGED;
  // On this route, 401 is the answer to a good token without the right to merge.
  if (answer.status === 401) return notReady("this user may not merge it");
  return answer.status === 409 ? notReady(REASONS.moved) : refused(client.explanation(answer));
}

function requestOf(request: MergeRequest): PullRequest {
  const { iid: number, web_url: url, sha: head } = request;
  if (!head) throw new ForgeError(`GitLab is still preparing ${url}.`, "Try again in a moment.", true);
  const state = request.state === "opened" || request.state === "locked" ? "open" : request.state;
  // A fast-forward has no merge commit.
  const mergedCommit = state === "merged" ? (request.merge_commit_sha ?? request.squash_commit_sha ?? head) : undefined;
  return { number, url, state, head, mergedCommit };
}

function checkOf({ status, allow_failure }: v.InferOutput<typeof STATUS>): Checks {
  if (status === "success" || status === "skipped") return "passed";
  if (status === "failed" || status === "canceled") return allow_failure ? "passed" : "failed";
  return status === "manual" && allow_failure ? "passed" : "pending";
}
