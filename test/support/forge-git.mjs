// The git side of a mock forge: smart HTTP, and merges.
import { execFileSync, spawn } from "node:child_process";
import { buffer } from "node:stream/consumers";
import { remove, temporaryDirectory } from "./files.mjs";

export function gitEnvironment(home) {
  return {
    PATH: process.env.PATH,
    HOME: home,
    GIT_CONFIG_NOSYSTEM: "1",
    GIT_TERMINAL_PROMPT: "0",
    GIT_AUTHOR_NAME: "reviewer",
    GIT_AUTHOR_EMAIL: "reviewer@example.invalid",
    GIT_COMMITTER_NAME: "reviewer",
    GIT_COMMITTER_EMAIL: "reviewer@example.invalid",
  };
}

export function git(cwd, ...args) {
  return execFileSync("git", args, { cwd, env: gitEnvironment(cwd), encoding: "utf8", stdio: "pipe" }).trim();
}

/** Runs `git http-backend` for one request on the repositories under `root`. Gives `{ status, headers, body }`. */
export async function serveGit(root, user, { method, headers }, url, body) {
  const env = {
    ...gitEnvironment(root),
    GIT_PROJECT_ROOT: root,
    GIT_HTTP_EXPORT_ALL: "1",
    GIT_PROTOCOL: headers["git-protocol"],
    REMOTE_USER: user,
    REQUEST_METHOD: method,
    PATH_INFO: url.pathname,
    QUERY_STRING: url.search.slice(1),
    CONTENT_TYPE: headers["content-type"],
    CONTENT_LENGTH: String(body.length),
    HTTP_CONTENT_ENCODING: headers["content-encoding"],
  };
  const child = spawn("git", ["http-backend"], { env, stdio: ["pipe", "pipe", "ignore"] });
  child.stdin.on("error", () => {}).end(body);
  const output = await buffer(child.stdout);
  const end = output.indexOf("\r\n\r\n");
  const lines = output.toString("latin1", 0, end).split("\r\n");
  const { Status = "200", ...rest } = Object.fromEntries(lines.map((line) => line.split(": ")));
  return { status: Number.parseInt(Status, 10), headers: rest, body: output.subarray(end + 4) };
}

/** The commit that merging `head` would make of `base`, now stored in the repository. Nothing for a conflict. */
export function mergeResult(bare, { base, head, method, message }) {
  const clone = temporaryDirectory("merge");
  try {
    git(clone, "clone", "--quiet", "--shared", "--branch", base, bare, ".");
    try {
      if (method === "merge") git(clone, "merge", "--no-ff", "--message", message, head);
      else if (method === "squash") git(clone, "merge", "--squash", head);
      else git(clone, "rebase", "--force-rebase", base, head);
    } catch {
      return undefined;
    }
    if (method === "squash") git(clone, "commit", "--allow-empty", "--message", message);
    git(bare, "fetch", "--quiet", "--no-tags", "--no-auto-gc", clone, "HEAD");
    return git(clone, "rev-parse", "HEAD");
  } finally {
    remove(clone);
  }
}
