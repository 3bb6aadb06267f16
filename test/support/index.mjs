// What tests import. Only this file knows vitest, so that the demo can use the others.
import { afterAll, beforeAll, beforeEach, onTestFinished } from "vitest";
import { startProxy } from "./proxy.mjs";
import { startRegistry } from "./registry.mjs";
import { createSandbox } from "./sandbox.mjs";

export { CLI, propagate, propagateOnTerminal, startPropagate } from "./cli.mjs";
export { changeCode, load } from "./code.mjs";
export { TOKEN } from "./environment.mjs";
export { createFamily } from "./family.mjs";
export { PROJECT } from "./files.mjs";
export { MANAGERS, manage } from "./managers.mjs";
export { commit, createRepository, remoteOf, repositoryState } from "./repository.mjs";
export { KEYS } from "./terminal.mjs";
export { createSandbox, startProxy, startRegistry };

/** Call at the top of a file: one registry for all its tests, emptied before each unless `keep` is set. */
export function useRegistry({ keep = false } = {}) {
  const registry = {};
  beforeAll(async () => {
    Object.assign(registry, await startRegistry());
  });
  if (!keep) beforeEach(() => registry.reset());
  afterAll(() => registry.stop?.());
  return registry;
}

/** Call inside a test: a sandbox that goes when the test ends. */
export async function useSandbox(options) {
  const sandbox = await createSandbox(options);
  onTestFinished(sandbox.dispose);
  return sandbox;
}

/** Call inside a test: a proxy that stops when the test ends. */
export async function useProxy(registry) {
  const proxy = await startProxy(registry);
  onTestFinished(proxy.stop);
  return proxy;
}
