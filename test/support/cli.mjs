import { join } from "node:path";
import { PROJECT } from "./files.mjs";

export const CLI = join(PROJECT, "bin", "propagate.js");

/** Runs the built CLI to its end. Its input is `options.input`, and then closed. */
export function propagate(sandbox, args = [], options = {}) {
  return sandbox.run("node", [CLI, ...args], options);
}

/** Starts the built CLI on pipes, with its input left open. */
export function startPropagate(sandbox, args = [], options = {}) {
  return sandbox.start("node", [CLI, ...args], options);
}

export function propagateOnTerminal(sandbox, args = [], options = {}) {
  return sandbox.terminal("node", [CLI, ...args], options);
}
