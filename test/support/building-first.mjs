// For tests of the strategies that build everything first.
import { expect } from "vitest";
import { createFamily, load, MANAGERS, manage, remoteOf, useProxy, useSandbox } from "./index.mjs";

/** A family with lockfiles, git, and every step built in. It uses Bun wherever the manager does not matter. */
export async function useWholeFamily(registry, family, { config, toolchain, ...defaults } = {}) {
  const proxy = await useProxy(registry);
  const sandbox = await useSandbox({ registry: proxy, toolchain });
  await createFamily(sandbox, family, {
    manager: "bun",
    lockfile: true,
    ...defaults,
    config: { strategy: "build-first", ...config },
  });
  return { sandbox, proxy };
}

/** Every local and remote ref of these repositories. */
export function refsOf(sandbox, directories) {
  return directories
    .flatMap((directory) => [directory, remoteOf(sandbox, directory)])
    .map((path) => sandbox.git(path, "for-each-ref"));
}

/** All files but the installed ones and the run's own. */
export const filesOf = (sandbox) => sandbox.snapshot(".", { ignore: [".git", "node_modules", ".yarn", ".propagate"] });

/** Clones what was pushed, installs it from its lockfile alone, and loads it. With `isCold`, no cache helps. */
export async function loadClone(sandbox, directory, manager, { isCold = true, specifier } = {}) {
  const clone = `../clone-${directory}-${isCold}`;
  sandbox.git(".", "clone", "--quiet", "--branch=main", remoteOf(sandbox, directory), clone);
  const cache = sandbox.path(`${clone}-cache`);
  const cold = {
    npm: { npm_config_cache: cache },
    pnpm: { XDG_DATA_HOME: cache, XDG_CACHE_HOME: cache },
    yarn1: { YARN_CACHE_FOLDER: cache },
    yarn4: { YARN_GLOBAL_FOLDER: cache },
    bun: { BUN_INSTALL_CACHE_DIR: cache },
  };
  await manage(sandbox, manager, "frozenInstall", clone, { env: { CI: "true", ...(isCold && cold[manager]) } });
  expect(sandbox.git(clone, "status", "--porcelain")).toBe("");
  expectNoTrace(sandbox, sandbox.read(`${clone}/${MANAGERS[manager].lockfile}`));
  return load(sandbox, clone, specifier);
}

/** The text names no server but the registry, and no path in the user's directories. */
export function expectNoTrace(sandbox, text, registries = [sandbox.registryUrl]) {
  const hosts = new Set(text.match(/127\.0\.0\.1:\d+/g));
  for (const url of registries) hosts.delete(new URL(url).host);
  expect([...hosts]).toEqual([]);
  for (const path of [sandbox.root, sandbox.home]) expect(text).not.toContain(path);
}
