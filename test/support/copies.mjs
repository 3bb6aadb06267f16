// For tests of which copies of a package an install leaves.
import { packageCode } from "./code.mjs";
import { changeCode, createFamily, MANAGERS, propagate, useSandbox } from "./index.mjs";
import { expectExit } from "./runs.mjs";

/** Publishes a package that is no part of the family. Its code is that of `packageCode`. */
export async function seedOutside(registry, manifest, options = {}) {
  await registry.seed(manifest, { tree: packageCode(manifest, options.mark), ...options });
}

/** The versions of a package that a lockfile's text names as locked, by a search that shares nothing with the product. */
export function lockedVersions(sandbox, directory, manager, name) {
  const text = sandbox.read(`${directory}/${MANAGERS[manager].lockfile}`);
  const pattern = {
    npm: `/${name}-(\\d[^/"]*)\\.tgz`,
    yarn1: `/${name}-(\\d[^/"]*)\\.tgz`,
    yarn4: `resolution: "${name}@npm:([^":]+)`,
    pnpm: `^  '?${name}@([^:'(]+)`,
    bun: `\\["${name}@([^"]+)"`,
  }[manager];
  return [...new Set([...text.matchAll(new RegExp(pattern, "gm"))].map(([, version]) => version))].sort();
}

/** `app` is updated for `mid`, which only develops with `lib`. It gets `lib` through `plugin`, which is not scanned. */
export async function useApp(
  registry,
  { app, range = "^1.0.0", config, toolchain, plugin = { dependencies: { lib: range } } },
) {
  const sandbox = await useSandbox({ registry, toolchain });
  await seedOutside(registry, { name: "plugin", version: "1.0.0", ...plugin });
  const needs = { dependencies: { mid: "^1.0.0", plugin: "^1.0.0", ...app.dependencies } };
  await createFamily(
    sandbox,
    {
      lib: { manager: "bun" },
      mid: { manager: "bun", devDependencies: { lib: "^1.0.0" } },
      app: { lockfile: true, private: true, ...app, ...needs },
    },
    { config },
  );
  changeCode(sandbox, "lib");
  return sandbox;
}

export async function release(sandbox, ...args) {
  const result = await propagate(sandbox, ["lib", "mid", "--yes", ...args]);
  expectExit(result, 0);
  return result;
}
