// What is said of the copies that stay, and what a move that is cut short leaves.
import { chmodSync } from "node:fs";
import { expect, test } from "vitest";
import { loadClone } from "../../support/building-first.mjs";
import { lockedVersions, release, seedOutside, useApp } from "../../support/copies.mjs";
import { changeCode, commit, createFamily, propagate, useRegistry, useSandbox } from "../../support/index.mjs";
import { rehearse } from "../../support/rehearsal.mjs";
import { expectExit, jsonLines } from "../../support/runs.mjs";

const registry = useRegistry();

const PINNED = "app still installs lib 1.0.0, as plugin asks for 1.0.0.";
const COPY = { directory: "./app", name: "lib", version: "1.0.0", wanted: "1.0.1", path: ["app", "plugin"] };

/** The fastest pnpm, for what is read from a lockfile or done about a failed command. Each writes the same format. */
const toolchain = { pnpm: 12 };

const summaryOf = ({ stdout }) => jsonLines(stdout).at(-1).summary;

// pnpm does not lock the range, and Yarn locks it with a protocol.
test.each(["npm", "pnpm", "yarn4"])(
  "with %s, a copy that a package pins is named with that package",
  async (manager) => {
    const sandbox = await useApp(registry, { range: "1.0.0", app: { manager }, toolchain });

    const result = await release(sandbox, "--json");

    expect(jsonLines(result.stdout)).toContainEqual(expect.objectContaining({ type: "notice", message: PINNED }));
    expect(summaryOf(result).oldCopies).toEqual([{ ...COPY, range: "1.0.0", heldBy: "range" }]);
  },
);

test("the warning stands above the one question, and in the summary", async () => {
  const sandbox = await useApp(registry, { range: "1.0.0", app: { manager: "bun" } });
  const rehearsal = await rehearse(sandbox, ["lib", "mid"]);
  expect(rehearsal.results.at(-1)).toMatchObject({ outcome: "passed", oldCopies: [COPY] });

  const result = await propagate(sandbox, ["lib", "mid", "--strategy", "build-first"], { input: "y\n".repeat(20) });

  expectExit(result, 0);
  const [, ready, after] = result.output.split(/Built, and ready to go out:|Release these 3 updates\?/);
  expect(ready).toContain(PINNED);
  expect(after).toContain(`Old copies remain:\n  ${PINNED}`);
});

test.each(["npm", "pnpm"])("with %s, an old copy that holds another is named with its version", async (manager) => {
  const sandbox = await useSandbox({ registry, toolchain });
  await seedOutside(registry, { name: "plugin", version: "1.0.0", dependencies: { mid: "1.0.0" } });
  await createFamily(sandbox, {
    lib: { manager: "bun" },
    mid: { manager: "bun", dependencies: { lib: "1.0.0" } },
    app: { manager, lockfile: true, private: true, dependencies: { mid: "^1.0.0", plugin: "^1.0.0" } },
  });
  changeCode(sandbox, "lib");

  const { output } = await release(sandbox);

  const summary = output.split("Old copies remain:")[1];
  expect(summary).toContain("app still installs mid 1.0.0, as plugin asks for 1.0.0.");
  expect(summary).toContain("app still installs lib 1.0.0, as mid 1.0.0 asks for 1.0.0 (app > plugin > mid).");
});

test("so is a package's own last release, where its tools install that", async () => {
  const sandbox = await useSandbox({ registry, toolchain });
  const mid = { dependencies: { lib: "1.0.0" }, devDependencies: { tool: "^1.0.0" } };
  await seedOutside(registry, { name: "tool", version: "1.0.0", dependencies: { mid: "1.0.0" } });
  await createFamily(sandbox, { lib: {}, mid }, { manager: "pnpm" });
  changeCode(sandbox, "lib");

  const { output } = await release(sandbox);

  expect(output).toContain("mid still installs lib 1.0.0, as mid 1.0.0 asks for 1.0.0 (mid > tool > mid).");
});

test.each([
  ["npm", { overrides: { lib: "1.0.0" } }],
  ["pnpm", { pnpm: { overrides: { "plugin>lib": "1.0.0" } } }],
  ["yarn1", { resolutions: { "**/lib": "1.0.0" } }],
  ["yarn4", { resolutions: { lib: "1.0.0" } }],
  ["bun", { overrides: { lib: "1.0.0" } }],
])("with %s, a copy that an override holds stays", async (manager, fields) => {
  const sandbox = await useApp(registry, { app: { manager, ...fields } });

  const { output } = await release(sandbox);

  expect(output).toContain("app still installs lib 1.0.0 for plugin, as an override holds it.");
  expect(lockedVersions(sandbox, "app", manager, "lib")).toEqual(["1.0.0"]);
});

test("Bun keeps what the user's other overrides have locked", async () => {
  const app = { manager: "bun", dependencies: { other: "^1.0.0" }, overrides: { other: "^1.0.0" } };
  await registry.seed({ name: "other", version: "1.0.0" });
  const sandbox = await useApp(registry, { app });
  await registry.seed({ name: "other", version: "1.1.0" });

  await release(sandbox);

  expect(["lib", "other"].map((name) => lockedVersions(sandbox, "app", "bun", name))).toEqual([["1.0.1"], ["1.0.0"]]);
});

test("after a custom install, copies are only reported", async () => {
  const config = { packages: { app: { shellCommands: { install: "bun install --no-cache" } } } };
  const sandbox = await useApp(registry, { app: { manager: "bun" }, config });

  const result = await release(sandbox, "--json");

  expect(summaryOf(result).oldCopies).toEqual([{ ...COPY, range: "^1.0.0", heldBy: "install" }]);
  expect(lockedVersions(sandbox, "app", "bun", "lib")).toEqual(["1.0.0"]);
});

/** A `pnpm` that does something of its own, once, when it is given the edited lockfile. */
function interfere(sandbox, action) {
  const script = `#!/bin/sh
case "$*" in *--fix-lockfile*) [ -e "$HOME/once" ] || { touch "$HOME/once"; ${action}; } ;; esac
PATH="${sandbox.env.PATH}" exec pnpm "$@"
`;
  sandbox.write({ "bin/pnpm": script }, sandbox.home);
  chmodSync(`${sandbox.home}/bin/pnpm`, 0o755);
  return { env: { PATH: `${sandbox.home}/bin:${sandbox.env.PATH}` } };
}

test.each([
  ["fails", "exit 1"],
  ["is killed", 'kill -9 "$PPID"; exit 1'],
])("a move that %s is finished by resume", async (_, action) => {
  const sandbox = await useApp(registry, { app: { manager: "pnpm" }, toolchain });
  const options = interfere(sandbox, action);
  expect((await propagate(sandbox, ["lib", "mid", "--yes"], options)).code).not.toBe(0);

  expectExit(await propagate(sandbox, ["resume", "--yes"], options), 0);

  expect((await loadClone(sandbox, "app", "pnpm")).dependencies.plugin.dependencies.lib.mark).toBe("fixed");
});

test("abort puts back the lockfile of a move that was killed", async () => {
  const sandbox = await useApp(registry, { app: { manager: "pnpm" }, toolchain });
  await propagate(sandbox, ["lib", "mid", "--yes"], interfere(sandbox, 'kill -9 "$PPID"; exit 1'));
  expect(sandbox.read("app/pnpm-lock.yaml")).toContain("propagate-unfinished");

  expectExit(await propagate(sandbox, ["abort", "--yes"]), 0);

  expect(sandbox.git("app", "status", "--porcelain")).toBe("");
});

test("a move after which other versions have changed is taken back", async () => {
  await registry.seed({ name: "other", version: "1.0.0" });
  const sandbox = await useApp(registry, { app: { manager: "pnpm", dependencies: { other: "^1.0.0" } } });
  await registry.seed({ name: "other", version: "1.1.0" });

  const result = await propagate(
    sandbox,
    ["lib", "mid", "--yes"],
    interfere(sandbox, "rm -r pnpm-lock.yaml node_modules"),
  );

  expectExit(result, 0);
  expect(result.output).toContain("app still installs lib 1.0.0 for plugin, as the install did not move it to 1.0.1.");
  expect(lockedVersions(sandbox, "app", "pnpm", "other")).toEqual(["1.0.0"]);
});

test("a copy of a release that the update does not wait for is named, wherever that stands in the plan", async () => {
  const sandbox = await useSandbox({ registry });
  await seedOutside(registry, { name: "tool", version: "1.0.0", dependencies: { zed: "^1.0.0" } });
  const app = { lockfile: true, devDependencies: { tool: "^1.0.0" } };
  await createFamily(sandbox, { app, zed: {} }, { manager: "bun", config: { strategy: "build-first" } });

  const result = await propagate(sandbox, ["app", "zed", "--yes"]);

  expectExit(result, 0);
  expect(result.output).toContain("app still installs zed 1.0.0 for tool, as it does not wait for 1.0.1.");

  const [, remedy] = result.output.match(/Where a lockfile holds .* "propagate (.+)" moves it/);
  expectExit(await propagate(sandbox, [...remedy.split(" "), "--yes"]), 0);
  expect(lockedVersions(sandbox, "app", "bun", "zed")).toEqual(["1.0.1"]);
});

test("a lockfile that the manager is set not to write keeps no trace of the move", async () => {
  const sandbox = await useApp(registry, { app: { manager: "bun" } });
  sandbox.write({ "app/bunfig.toml": "[install.lockfile]\nsave = false\n" });
  commit(sandbox, "app", "Lock no more");
  const before = sandbox.read("app/bun.lock");

  await release(sandbox);

  expect(sandbox.read("app/bun.lock")).toBe(before);
});

test("a member that gets a sibling's last release from the registry is told so", async () => {
  const sandbox = await useSandbox({ registry, toolchain });
  await seedOutside(registry, { name: "plugin", version: "1.0.0", dependencies: { core: "^1.0.0" } });
  const members = { core: {}, app: { dependencies: { core: "workspace:^", plugin: "^1.0.0" } } };
  await createFamily(sandbox, { all: { manager: "pnpm", lockfile: true, members } });

  const result = await propagate(sandbox, ["core", "--yes"]);

  expectExit(result, 0);
  expect(result.output).toContain("app still installs core 1.0.0 for plugin, as it does not wait for 1.0.1");
});

test("a version that somebody else was to publish, and that no range needs, does not stop the run", async () => {
  const sandbox = await useSandbox({ registry });
  const app = { lockfile: true, dependencies: { plugin: "^1.0.0" } };
  const config = { pollTimeout: 1, ignoredPublishes: ["lib"] };
  await createFamily(sandbox, { lib: {}, plugin: { dependencies: { lib: "1 - 3" } }, app }, { manager: "bun", config });

  const result = await propagate(sandbox, ["lib", "app", "--yes"]);

  expectExit(result, 0);
  expect(result.output).toContain("app still installs lib 1.0.0 for plugin");
});

test("without a lockfile, a bundled copy stays while another of its version moves", async () => {
  const packer = { name: "packer", version: "1.0.0", dependencies: { lib: "^1.0.0" }, bundleDependencies: ["lib"] };
  const bundled = { "node_modules/lib/package.json": { name: "lib", version: "1.0.0" } };
  await registry.seed(packer, { tree: { "index.js": "", ...bundled } });
  const app = { dependencies: { packer: "^1.0.0" }, tree: { ".npmrc": "package-lock=false\n" } };
  const sandbox = await useApp(registry, { app });

  const { output } = await release(sandbox);

  expect(output).toContain("app still installs lib 1.0.0, as packer brings that version along.");
  expect(sandbox.readJson("app/node_modules/lib/package.json").version).toBe("1.0.1");
});
