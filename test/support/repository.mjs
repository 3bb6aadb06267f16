import { join } from "node:path";

/** Commits all of a directory to a new repository on `main`, with a bare remote as upstream. Returns the remote's path. */
export function createRepository(sandbox, directory, { tags = [], remote = true } = {}) {
  sandbox.git(directory, "init", "--quiet");
  commit(sandbox, directory, "Start");
  for (const tag of tags) sandbox.git(directory, "tag", "--message", tag, tag);
  if (!remote) return undefined;

  const bare = remoteOf(sandbox, directory);
  sandbox.git(directory, "init", "--quiet", "--bare", bare);
  sandbox.git(directory, "remote", "add", "origin", bare);
  sandbox.git(directory, "push", "--quiet", "--set-upstream", "--tags", "origin", "main");
  return bare;
}

export function remoteOf(sandbox, directory) {
  return join(sandbox.directory, "remotes", `${directory.replace(/[^\w-]/g, "_")}.git`);
}

/** Writes `tree` into the directory, and commits everything. */
export function commit(sandbox, directory, message, tree = {}) {
  sandbox.write(tree, directory);
  sandbox.git(directory, "add", "--all");
  sandbox.git(directory, "commit", "--quiet", "--allow-empty", "--message", message);
}

/** What a test asks of a repository with a remote after a release. `subjects` has the newest first. */
export function repositoryState(sandbox, directory) {
  const lines = (cwd, ...args) =>
    sandbox
      .git(cwd, ...args)
      .split("\n")
      .filter(Boolean);
  const remote = sandbox.git(directory, "remote", "get-url", "origin");
  const head = sandbox.git(directory, "rev-parse", "HEAD");
  return {
    clean: sandbox.git(directory, "status", "--porcelain") === "",
    pushed: lines(remote, "for-each-ref", "--format=%(objectname)", "refs/heads").includes(head),
    subjects: lines(directory, "log", "--format=%s"),
    tags: lines(directory, "tag"),
    remoteTags: lines(remote, "tag"),
  };
}
