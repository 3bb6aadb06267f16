import { expect } from "vitest";
import { propagate } from "./cli.mjs";
import { manage } from "./managers.mjs";
import { repositoryState } from "./repository.mjs";

/** Runs a propagation without prompts, as a CI job would. It must succeed. */
export async function release(sandbox, ...args) {
  const result = await propagate(sandbox, [...args, "--yes"], { env: { CI: "true" } });
  expect(result.code, result.output).toBe(0);
  return result;
}

/** The repository is clean and pushed, and its lockfile alone is enough for a frozen install. */
export async function expectSettled(sandbox, manager, directory) {
  expect(sandbox.git(directory, "status", "--porcelain"), directory).toBe("");
  expect(repositoryState(sandbox, directory).pushed).toBe(true);
  sandbox.git(directory, "clean", "-dfxq");
  await manage(sandbox, manager, "frozenInstall", directory, { env: { CI: "true" } });
  expect(sandbox.git(directory, "status", "--porcelain")).toBe("");
}
