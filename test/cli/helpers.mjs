import { expect } from "vitest";
import { propagate, useSandbox } from "../support/index.mjs";

/** A sandbox with the example in it. `tree` adds or replaces files. */
export async function useExample(tree = {}) {
  const sandbox = await useSandbox();
  sandbox.copyFixture("example");
  sandbox.write(tree);
  return sandbox;
}

/** The manifests of `{ directory: fields }`, as a tree to write. */
export function manifests(packages) {
  return Object.fromEntries(
    Object.entries(packages).map(([name, fields]) => [`${name}/package.json`, { name, version: "1.0.0", ...fields }]),
  );
}

/** The standard output of a command that must succeed. */
export async function outputOf(sandbox, args, options) {
  const { code, stdout, stderr } = await propagate(sandbox, args, options);
  expect(code, stderr).toBe(0);
  return stdout;
}

export async function jsonOf(sandbox, args, options) {
  return JSON.parse(await outputOf(sandbox, [...args, "--json"], options));
}

/** The planned updates, each as `directory@version`. */
export async function planned(sandbox, args, options) {
  const { updates } = await jsonOf(sandbox, [...args, "--dry-run"], options);
  return updates.map(({ directory, version }) => `${directory}${version ? `@${version.to}` : ""}`);
}
