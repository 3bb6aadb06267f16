// For tests of a run: a chain of packages, commands that cost next to nothing, and ways to read what a run left.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { createFamily, repositoryState, useProxy, useSandbox } from "./index.mjs";

export const JOURNAL = ".propagate/journal.jsonl";

export const PAIR = { core: "1.0.0", app: { dependencies: { core: "^1.0.0" } } };

export const CHAIN = {
  core: "1.0.0",
  middle: { dependencies: { core: "^1.0.0" } },
  app: { dependencies: { middle: "^1.0.0" } },
};

/** A shell expression for one of the commands' variables: `placeholder("name")` is the text ${name}. */
export const placeholder = (name) => `\${${name}}`;

/** Stands in for a registry with a file, which `ledger` reads. */
export const PUBLISH = 'echo "$PROPAGATE_NAME@$PROPAGATE_VERSION" >> "$HOME/ledger"';
export const POLL = 'grep -qxF -- "$PROPAGATE_SPECIFIER" "$HOME/ledger"';

/** A command that fails in the package of that name until `mend` is called. */
export const failsIn = (name) =>
  `[ "$PROPAGATE_NAME" != ${name} ] || [ -e "$HOME/mended" ] || { echo it broke >&2; exit 3; }`;

export const mend = (sandbox) => sandbox.write({ mended: "" }, sandbox.home);

export function ledger(sandbox, name = "ledger") {
  const file = join(sandbox.home, name);
  return sandbox.exists(file) ? sandbox.read(file).split("\n").slice(0, -1) : [];
}

/** A family that needs no registry: it publishes to the ledger, and has real git unless `git` is false. */
export async function useCheapFamily(family, { commands, config, git = true, toolchain, ...defaults } = {}) {
  const sandbox = await useSandbox({ toolchain });
  const shellCommands = { install: "", publish: PUBLISH, ...(git ? {} : { git: "" }), ...commands };
  await createFamily(sandbox, family, { git, ...defaults, config: { shellCommands, ...config } });
  return sandbox;
}

/** A family that real npm publishes, through a proxy. Unless `commands` say otherwise, it installs nothing. */
export async function usePublishedFamily(
  registry,
  family,
  { commands, config, git = false, toolchain, ...defaults } = {},
) {
  const proxy = await useProxy(registry);
  const sandbox = await useSandbox({ registry: proxy, toolchain });
  const shellCommands = { install: "", ...(git ? {} : { git: "" }), ...commands };
  await createFamily(sandbox, family, { git, ...defaults, config: { shellCommands, ...config } });
  return { sandbox, proxy };
}

export function configure(sandbox, changes) {
  sandbox.write({ ".propagaterc": { ...sandbox.readJson(".propagaterc"), ...changes } });
}

export const versionOf = (sandbox, directory) => sandbox.readJson(`${directory}/package.json`).version;

export function jsonLines(text) {
  return text
    .split("\n")
    .slice(0, -1)
    .map((line) => JSON.parse(line));
}

/** Fails with the program's output, which says more than its exit code. */
export function expectExit({ code, output }, expected) {
  expect(code, output).toBe(expected);
  expect(output).not.toMatch(/^\s+at .*:\d+:\d+\)?$/m);
}

/** Each repository has gone from 1.0.0 to 1.0.1 in one commit, which is tagged and pushed. */
export function expectReleasedOnce(sandbox, directories) {
  for (const directory of directories) {
    const tags = ["v1.0.0", "v1.0.1"];
    const subjects = [`chore: release ${directory} 1.0.1`, "Start"];
    expect(repositoryState(sandbox, directory)).toEqual({
      clean: true,
      pushed: true,
      subjects,
      tags,
      remoteTags: tags,
    });
    expect(JSON.parse(sandbox.git(directory, "show", "v1.0.1:package.json")).version).toBe("1.0.1");
  }
  expect(sandbox.exists(JOURNAL)).toBe(false);
}

export function isRunning(pid) {
  try {
    process.kill(pid, 0);
    return process.platform !== "linux" || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}
