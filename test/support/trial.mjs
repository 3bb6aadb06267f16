// For tests of --try.
import { expect } from "vitest";
import { packageCode } from "./code.mjs";
import { seedOutside } from "./copies.mjs";
import { changeCode, createFamily, load, propagate, useSandbox } from "./index.mjs";

export const CHAIN = ["core", "mid", "top"];
export const SHOP = "../shop";

/**
 * The chain core, mid and top with a change to core, and beside the root the app `shop`, which needs top and a third
 * party's `plugin`, which needs core. Bun builds the chain unless `chain` says otherwise.
 */
export async function useShop(registry, shop = {}, { chain = {}, toolchain } = {}) {
  const sandbox = await useSandbox({ registry, toolchain });
  await seedOutside(registry, { name: "plugin", version: "1.0.0", dependencies: { core: "^1.0.0" } });
  const app = { private: true, lockfile: true, dependencies: { top: "^1.0.0", plugin: "^1.0.0" } };
  await createFamily(sandbox, {
    core: { manager: "bun", ...chain },
    mid: { manager: "bun", dependencies: { core: "^1.0.0" }, ...chain },
    top: { manager: "bun", dependencies: { mid: "^1.0.0" }, ...chain },
    [SHOP]: { ...app, scripts: { mark: `node -p "require('top').dependencies.mid.dependencies.core.mark"` }, ...shop },
  });
  changeCode(sandbox, "core", "tried 1");
  return sandbox;
}

/** Tries with `--json`. `built` has the names of the packages that were built, and `steps` each step as "mid install". */
export async function tryOut(sandbox, args = ["core", "--try", SHOP], code = 0) {
  const run = await propagate(sandbox, [...args, "--json"]);
  expect(run.code, run.output).toBe(code);
  const events = run.stdout.split("\n").filter(Boolean).map(JSON.parse);
  const result = events.find(({ type }) => type === "trial")?.result;
  return {
    ...run,
    ...result,
    built: result?.packages.filter(({ built }) => built).map(({ name }) => name),
    steps: events.filter(({ type }) => type === "step-started").map(({ name, step }) => `${name} ${step}`),
  };
}

/** The version and the mark of each package of the chain as the app loads it. It expects one copy of core. */
export async function chainIn(sandbox, directory = SHOP) {
  const { top, plugin } = (await load(sandbox, directory)).dependencies;
  const { mid } = top.dependencies;
  const { core } = mid.dependencies;
  if (plugin) expect(plugin.dependencies.core).toBe(core);
  return [core, mid, top].map(({ version, mark }) => `${version} ${mark}`);
}

export function gitState(sandbox, directories = [...CHAIN, SHOP]) {
  return directories.map((one) => sandbox.git(one, "status", "--porcelain", "-uall") + sandbox.git(one, "diff"));
}

export function restore(sandbox, { restore: { command, cwd } }) {
  return sandbox.exec("sh", ["-c", command], { cwd });
}

/** Publishes the chain as 1.0.1 with other code than was tried, which has the same size. */
export async function publishChain(registry) {
  for (const [at, name] of CHAIN.entries()) {
    const manifest = { name, version: "1.0.1", ...(at > 0 && { dependencies: { [CHAIN[at - 1]]: "^1.0.1" } }) };
    await registry.seed(manifest, { tree: packageCode(manifest, "release") });
  }
}
