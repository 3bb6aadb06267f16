// Plays the reviewer on a bare remote, which has no API.
import { remoteOf } from "./repository.mjs";

export const branchesOf = (sandbox, directory) =>
  sandbox
    .git(remoteOf(sandbox, directory), "branch", "--format=%(refname:short)", "--list", "propagate/*")
    .split("\n")
    .filter(Boolean);

/** Runs `work` in a clone of someone else's, and pushes its main. */
export function inClone(sandbox, directory, work) {
  const clone = `../clone-${directory}`;
  if (!sandbox.exists(clone))
    sandbox.git(".", "clone", "--quiet", "--branch=main", remoteOf(sandbox, directory), clone);
  const git = (...args) => sandbox.git(clone, ...args);
  git("fetch", "--quiet");
  work(git, clone);
  git("push", "--quiet", "origin", "main");
  return git("rev-parse", "main");
}

export const METHODS = {
  merge: (git, branch) => git("merge", "--quiet", "--no-ff", "--no-edit", `origin/${branch}`),
  squash: (git, branch) => [
    git("merge", "--quiet", "--squash", `origin/${branch}`),
    git("commit", "--quiet", "--message=Squashed"),
  ],
  rebase: (git, branch) => git("cherry-pick", `main..origin/${branch}`),
};

export const merge = (sandbox, directory, method = "merge", branch = branchesOf(sandbox, directory).at(-1)) =>
  inClone(sandbox, directory, (git) => METHODS[method](git, branch));
