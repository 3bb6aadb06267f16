import { expect, test } from "vitest";
import { changeCode, commit, MANAGERS, manage, propagate, useRegistry } from "../../support/index.mjs";
import { expectExit } from "../../support/runs.mjs";
import { CHAIN, chainIn, gitState, publishChain, restore, SHOP, tryOut, useShop } from "../../support/trial.mjs";

const registry = useRegistry();
const PUBLISHED = Array(3).fill("1.0.0 original");
const RELEASED = Array(3).fill("1.0.1 release");
const tried = (core = "tried 1", top = "original") => [`1.0.1 ${core}`, "1.0.1 original", `1.0.1 ${top}`];
const ISOLATED = { tree: { "bunfig.toml": '[install]\nlinker = "isolated"\n' } };

const CASES = [
  ...Object.keys(MANAGERS).map((manager) => [manager, { manager }]),
  ["pnpm 11", { manager: "pnpm" }, { pnpm: 11 }],
  ["pnpm 12", { manager: "pnpm" }, { pnpm: 12 }],
  ["bun's isolated linker", { manager: "bun", ...ISOLATED }],
];

test.each(CASES)("%s: an app gets a chain, then its edits, then the registry's", async (_, shop, toolchain) => {
  const { manager } = shop;
  const sandbox = await useShop(registry, shop, { toolchain });
  const before = gitState(sandbox);
  const first = await tryOut(sandbox);
  expect(first.built).toEqual(CHAIN);
  expect(await sandbox.exec(MANAGERS[manager].command, ["run", "mark"], { cwd: SHOP })).toMatch(/^tried 1$/m);
  expect(await chainIn(sandbox)).toEqual(tried());
  expect(gitState(sandbox)).toEqual(before);

  await restore(sandbox, first);
  expect(await chainIn(sandbox)).toEqual(PUBLISHED);
  expect(gitState(sandbox)).toEqual(before);
  expect(await tryOut(sandbox)).toMatchObject({ built: [], installed: true, steps: ["shop install"] });

  changeCode(sandbox, "top", "tried 2");
  expect(await tryOut(sandbox)).toMatchObject({ built: ["top"], steps: ["top save", "top pack"] });
  expect(await sandbox.exec(MANAGERS[manager].command, ["run", "mark"], { cwd: SHOP })).toMatch(/^tried 1$/m);
  expect(await chainIn(sandbox)).toEqual(tried("tried 1", "tried 2"));
  expect(await registry.versions("core")).toEqual(["1.0.0"]);

  // As after a pull: the lockfile comes from another clone, and names the very versions that were tried.
  await publishChain(registry);
  sandbox.git(".", "clone", "--quiet", SHOP, "../other");
  sandbox.write(
    { "package.json": sandbox.read(`${SHOP}/package.json`).replace('"top": "^1.0.0"', '"top": "^1.0.1"') },
    "../other",
  );
  const { lockfile } = MANAGERS[manager];
  sandbox.git("../other", "rm", "--quiet", lockfile);
  await forgetDocuments(sandbox);
  await manage(sandbox, manager, "install", "../other");
  expect(await chainIn(sandbox, "../other")).toEqual(RELEASED);
  for (const file of ["package.json", lockfile]) sandbox.write({ [file]: sandbox.read(`../other/${file}`) }, SHOP);
  sandbox.write({ "node_modules/.bundler/cache": "" }, SHOP);
  await manage(sandbox, manager, "install", SHOP);
  expect(await chainIn(sandbox)).toEqual(RELEASED);
  expect(sandbox.read(`${SHOP}/${lockfile}`)).toBe(sandbox.read(`../other/${lockfile}`));
});

test.each(Object.keys(MANAGERS))(
  "%s: an app without a lockfile has the registry's after a release",
  async (manager) => {
    const sandbox = await useShop(registry, { manager, lockfile: false, version: undefined });
    const before = gitState(sandbox);
    await tryOut(sandbox);
    expect(await chainIn(sandbox)).toEqual(tried());
    expect(gitState(sandbox)).toEqual(before);

    await publishChain(registry);
    sandbox.write({ "node_modules/.bundler/cache": "" }, SHOP);
    await manage(sandbox, manager, "install", SHOP);
    expect(await chainIn(sandbox)).toEqual(RELEASED);
  },
);

test.each(Object.keys(MANAGERS))("%s: a run that updates the app takes no tried file", async (manager) => {
  const sandbox = await useShop(registry, { manager });
  await tryOut(sandbox);
  sandbox.write({ ".propagaterc": { version: "2.0", directories: [SHOP] } });
  changeCode(sandbox, "core", "release");
  commit(sandbox, "core", "Fix");
  expectExit(
    await propagate(sandbox, ["core", "--yes", "--strategy", manager === "bun" ? "build-first" : "stepwise"]),
    0,
  );
  expect(await chainIn(sandbox)).toEqual(tried("release"));
  expect(sandbox.exists(`${SHOP}/.propagate`)).toBe(false);
  await manage(sandbox, manager, "frozenInstall", SHOP);
});

/** These managers answer from the lists of versions that they have fetched in the last minutes. */
function forgetDocuments(sandbox) {
  return sandbox.exec("sh", ["-c", 'rm -rf "$HOME"/.cache/pnpm "$HOME"/.bun/install/cache/*.npm']);
}
