// One repository of a mock forge: its requests, reviews, checks and releases, whichever API shows them.
import { mkdirSync } from "node:fs";
import { writeTree } from "./files.mjs";
import { git, mergeResult } from "./forge-git.mjs";

export class MockRepository {
  requests = [];
  checks = [];
  releases = [];
  isProtected = false;
  approvals = 0;
  #refs = new Map();

  constructor({ id, name, url, bare, method, dialect }) {
    Object.assign(this, { id, name, url, bare, method, dialect });
    mkdirSync(bare, { recursive: true });
    git(bare, "init", "--quiet", "--bare", "--template=", "--initial-branch=main");
    git(bare, "config", "receive.autoGc", "false");
  }

  protect(approvals) {
    Object.assign(this, { isProtected: true, approvals });
    writeTree(this.bare, this.dialect.hooks);
  }

  branch = (name) => this.#refs.get(`refs/heads/${name}`);
  hasTag = (name) => this.#refs.has(`refs/tags/${name}`);
  request = (number) => this.requests[Number(number) - 1];
  allows = (method) => (this.method ?? method) === method;
  checksOf = (commit) => this.checks.filter((check) => check.commit === commit);
  verdict = (request) => request.reviews.at(-1);
  approvalsLeft = (request) => Math.max(0, this.approvals - (this.verdict(request) === "approved" ? 1 : 0));
  findOpen = (branch, base) =>
    this.requests.find((one) => one.state === "open" && one.branch === branch && one.base === base);

  /** Follows a push: an open request takes its branch's commit, or is closed with the branch. */
  refresh() {
    const lines = git(this.bare, "for-each-ref", "--format=%(refname) %(objectname)").split("\n");
    this.#refs = new Map(lines.map((line) => line.split(" ")));
    for (const request of this.requests.filter(({ state }) => state === "open")) {
      const head = this.branch(request.branch);
      if (!head) request.state = "closed";
      else if (head !== request.head) this.#setHead(request, head);
    }
  }

  open(fields) {
    const request = { ...fields, number: this.requests.length + 1, state: "open", reviews: [] };
    this.requests.push(request);
    this.#setHead(request, this.branch(request.branch));
    return request;
  }

  conflicts({ base, head }) {
    try {
      git(this.bare, "merge-tree", "--write-tree", base, head);
      return false;
    } catch (error) {
      return error.status === 1;
    }
  }

  /** Asks for no review or check. Returns false for a conflict. */
  merge(request, method, message = this.dialect.subjectOf(request, method)) {
    const commit = mergeResult(this.bare, { ...request, method, message });
    if (!commit) return false;
    git(this.bare, "update-ref", `refs/heads/${request.base}`, commit);
    if (method === "rebase" && this.dialect.rebasesBranch) {
      git(this.bare, "update-ref", `refs/heads/${request.branch}`, commit);
      this.#setHead(request, commit);
    }
    Object.assign(request, { state: "merged", method, mergedCommit: commit });
    this.refresh();
    return true;
  }

  deleteBranch(name) {
    git(this.bare, "update-ref", "-d", `refs/heads/${name}`);
    this.refresh();
  }

  setCheck(commit, state, name) {
    this.checks = [...this.checks.filter((one) => one.commit !== commit || one.name !== name), { commit, name, state }];
  }

  #setHead(request, head) {
    request.head = head;
    git(this.bare, "update-ref", `refs/${this.dialect.requestRefs}/${request.number}/head`, head);
  }
}
