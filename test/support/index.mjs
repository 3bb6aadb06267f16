// What tests import. The modules behind it that the demo and the benchmarks use do not know vitest.
import { afterAll, beforeAll, beforeEach, onTestFinished } from "vitest";
import { startProxy } from "./proxy.mjs";
import { startRegistry } from "./registry.mjs";
import { createSandbox } from "./sandbox.mjs";
import { skipIfMissing } from "./skip.mjs";
import { hasTerminal } from "./terminal.mjs";
import { missingPrograms } from "./toolchains.mjs";

export { CLI, propagate, propagateOnTerminal, startPropagate } from "./cli.mjs";
export { changeCode, load } from "./code.mjs";
export { TOKEN } from "./environment.mjs";
export { createFamily } from "./family.mjs";
export { PROJECT } from "./files.mjs";
export { MANAGERS, manage } from "./managers.mjs";
export { commit, createRepository, remoteOf, repositoryState } from "./repository.mjs";
export { KEYS } from "./terminal.mjs";
export { TOOLCHAINS } from "./toolchains.mjs";
export { createSandbox, skipIfMissing, startProxy, startRegistry };

/** Running registries that no file uses. A worker keeps them from one file to the next, and they end with it. */
globalThis.idleRegistries ??= [];
const { idleRegistries } = globalThis;

/** Call at the top of a file: one registry for all its tests, emptied before each unless `keep` is set. */
export function useRegistry({ keep = false } = {}) {
  const registry = {};
  beforeAll(async () => {
    Object.assign(registry, idleRegistries.pop() ?? (await startRegistry()));
    registry.reset();
  });
  if (!keep) beforeEach(() => registry.reset());
  afterAll(() => {
    if (registry.url) idleRegistries.push(registry);
  });
  return registry;
}

/** Call inside a test: skips it, and names the program, unless all of `{ node: 24, npm: 12 }` is installed. */
export function requireToolchain(toolchain) {
  skipIfMissing(missingPrograms(toolchain));
}

/** Call inside a test: a sandbox that goes when the test ends. It skips a test whose toolchain or terminal is missing. */
export async function useSandbox(options = {}) {
  requireToolchain(options.toolchain);
  const sandbox = await createSandbox(options);
  onTestFinished(sandbox.dispose);
  const startTerminal = sandbox.terminal;
  sandbox.terminal = (...args) => {
    skipIfMissing(hasTerminal() ? [] : ["node-pty"]);
    return startTerminal(...args);
  };
  return sandbox;
}

/** Call inside a test: a proxy that stops when the test ends. */
export async function useProxy(registry) {
  const proxy = await startProxy(registry);
  onTestFinished(proxy.stop);
  return proxy;
}
