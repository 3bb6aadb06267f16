import { rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { loadClone } from "../../support/building-first.mjs";
import { lockedVersions, seedOutside } from "../../support/copies.mjs";
import {
  changeCode,
  createFamily,
  load,
  MANAGERS,
  manage,
  propagate,
  useRegistry,
  useSandbox,
} from "../../support/index.mjs";
import { expectExit } from "../../support/runs.mjs";

const registry = useRegistry();

const SETUPS = [
  ...Object.keys(MANAGERS).map((manager) => ({ manager, title: manager })),
  { manager: "npm", title: "npm 10", toolchain: { npm: 10 } },
  { manager: "npm", title: "npm 12", toolchain: { npm: 12 } },
  // The oldest and the newest pnpm stand for the one between them.
  { manager: "pnpm", title: "pnpm 12", toolchain: { pnpm: 12 } },
];

describe.each(SETUPS)("with $title", ({ manager, toolchain }) => {
  test("copies that only others ask for move to the run's version, and nothing else moves", async () => {
    const sandbox = await useSandbox({ registry, toolchain });
    const outside = (name, version, fields, options) => seedOutside(registry, { name, version, ...fields }, options);
    await outside("shared", "1.0.0");
    await outside("dropped", "1.0.0");
    await outside("unrelated", "1.0.0");
    await outside("lib", "2.0.0", {}, { tag: "two" });
    await outside("wide", "1.0.0", { dependencies: { lib: "1.0.0 - 1" } });
    await outside("aliaser", "1.0.0", { dependencies: { other: "npm:lib@^1.0.0" } });
    await outside("pinner", "1.0.0", { dependencies: { lib: "1.0.0" } });
    await outside("higher", "1.0.0", { dependencies: { lib: "^2.0.0" } });
    const needs = Object.fromEntries(
      ["wide", "aliaser", "pinner", "higher", "unrelated", "mid"].map((name) => [name, "^1.0.0"]),
    );
    await createFamily(sandbox, {
      lib: { manager: "bun", dependencies: { shared: "^1.0.0", dropped: "^1.0.0" } },
      mid: { manager: "bun", dependencies: { shared: "^1.0.0" }, devDependencies: { lib: "^1.0.0" } },
      app: { private: true, manager, lockfile: true, dependencies: { ...needs, lib: "1.0.0 - 1" } },
    });
    await outside("added", "1.0.0");
    await outside("shared", "1.1.0");
    await outside("unrelated", "1.1.0");
    await outside("lib", "1.1.0");
    await outside("lib", "2.1.0", {}, { tag: "two" });
    const manifest = sandbox.readJson("lib/package.json");
    sandbox.write({ "lib/package.json": { ...manifest, dependencies: { shared: "^1.0.0", added: "^1.0.0" } } });
    changeCode(sandbox, "lib");
    sandbox.git("lib", "commit", "-qam", "Fix");

    const result = await propagate(sandbox, ["lib", "mid", "--yes", "--tag", "backport"]);
    expectExit(result, 0);

    const locked = (name) => lockedVersions(sandbox, "app", manager, name);
    expect(locked("lib")).toEqual(["1.0.0", "1.0.1", "2.0.0"]);
    expect(["shared", "unrelated", "added", "dropped"].map(locked)).toEqual([
      ["1.0.0"],
      ["1.0.0"],
      ["1.0.0"],
      ["1.0.0"],
    ]);
    const text = sandbox.read(`app/${MANAGERS[manager].lockfile}`);
    expect(text).not.toContain("propagate-");
    for (const { dependencies: got } of [await load(sandbox, "app"), await loadClone(sandbox, "app", manager)]) {
      const copies = [got.lib, got.wide.dependencies.lib, got.aliaser.dependencies.other];
      expect(copies.map(({ version, mark }) => `${version} ${mark}`)).toEqual(Array(3).fill("1.0.1 fixed"));
      expect(got.pinner.dependencies.lib.version).toBe("1.0.0");
      expect(got.higher.dependencies.lib.version).toBe("2.0.0");
    }
    // The manager finds nothing to tidy, even without what it has installed.
    rmSync(sandbox.path("app/node_modules"), { recursive: true });
    await manage(sandbox, manager, "install", "app");
    expect(sandbox.git("app", "status", "--porcelain")).toBe("");
  });
});
