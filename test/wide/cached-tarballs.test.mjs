import { existsSync, mkdtempSync, statSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { remove } from "../support/files.mjs";
import { createFamily, propagate, skipIfMissing, useProxy, useRegistry, useSandbox } from "../support/index.mjs";

const registry = useRegistry();
const OUTSIDE = { outside: "^1.0.0" };

/** A family that was installed once, so that the manager's cache has every tarball. */
async function useWarmCache(manager) {
  const proxy = await useProxy(registry);
  const sandbox = await useSandbox({ registry: proxy });
  await registry.seed({ name: "outside", version: "1.0.0" });
  proxy.cacheDocuments();
  const family = { core: { dependencies: OUTSIDE }, app: { dependencies: { core: "^1.0.0", ...OUTSIDE } } };
  await createFamily(sandbox, family, { manager, lockfile: true });
  async function downloadsOf(args, options) {
    const start = proxy.requests.length;
    const { code, output } = await propagate(sandbox, args, options);
    expect(code, output).toBe(0);
    return proxy.requests.slice(start).filter(({ kind, name }) => kind === "tarball" && name === "outside").length;
  }
  return { sandbox, downloadsOf };
}

test.each(["npm", "pnpm", "yarn1", "yarn4"])(
  "a rehearsal with %s downloads nothing that is cached",
  async (manager) => {
    const { downloadsOf } = await useWarmCache(manager);

    expect(await downloadsOf(["core", "--rehearse"])).toBe(0);
  },
);

test("pnpm keeps its store where the copies are on another file system", async () => {
  const { sandbox, downloadsOf } = await useWarmCache("pnpm");
  const isElsewhere = (path) => existsSync(path) && statSync(path).dev !== statSync(sandbox.root).dev;
  const elsewhere = ["/dev/shm", "/var/tmp"].find(isElsewhere);
  skipIfMissing(elsewhere ? [] : ["a second file system"]);
  const TMPDIR = mkdtempSync(`${elsewhere}/propagate-test-`);
  onTestFinished(() => remove(TMPDIR));

  expect(await downloadsOf(["core", "--rehearse"], { env: { TMPDIR } })).toBe(0);
});

test("build-first with npm installs a dependent that has no node_modules from the cache", async () => {
  const { sandbox, downloadsOf } = await useWarmCache("npm");
  remove(sandbox.path("app/node_modules"));

  expect(await downloadsOf(["core", "--strategy", "build-first", "--yes"])).toBe(0);
});

test("a rehearsal with npm gets past a cached list that lacks a version, and caches none of its own", async () => {
  const { sandbox, downloadsOf } = await useWarmCache("npm");
  await registry.seed({ name: "outside", version: "1.1.0" });
  sandbox.write(
    { "package.json": { ...sandbox.readJson("core/package.json"), dependencies: { outside: "^1.1.0" } } },
    "core",
  );

  expect(await downloadsOf(["core", "--rehearse"])).toBe(1);

  const cached = await sandbox.exec("npm", ["cache", "ls"]);
  expect(cached).toContain("outside-1.1.0.tgz");
  expect(cached.split("\n").filter((key) => key.includes("overlay") && !key.includes("outside-1."))).toEqual([]);
});
