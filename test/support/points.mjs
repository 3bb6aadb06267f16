// Lets a test act from inside a package's scripts and hooks: edit a file as the user would just then, or stop the run.
import { join } from "node:path";
import { CLI } from "./cli.mjs";

const AT = `name="$(basename "$PWD")-$1"
echo "$name" >> "$HOME/passed"
[ -e "$HOME/points/$name" ] || exit 0
mv "$HOME/points/$name" "$HOME/points/$name.done"
exec sh "$HOME/points/$name.done"
`;

/** Commands for `once` that stop the run. The script gets no further than the point. */
export const SIGNALS = {
  "kill -9": 'kill -9 "$(cat "$HOME/pid")"; exit 1',
  "Ctrl-C": 'kill -INT "$(cat "$HOME/pid")"; sleep 30; exit 1',
};

/** A shell command that marks a point in a script. It does nothing until `once` gives it something to do. */
export const at = (point) => `sh "$HOME/at" ${point}`;

export const hookAt = (point) => `#!/bin/sh\n${at(point)}\n`;

/** Call before any script with a point runs. */
export const installPoints = (sandbox) => sandbox.write({ at: AT, passed: "" }, sandbox.home);

/** Runs a command the next time that a script reaches the point, in the directory whose last part is `name`. */
export function once(sandbox, name, point, command) {
  sandbox.write({ [`points/${name}-${point}`]: `${command}\n` }, sandbox.home);
}

export function timesAt(sandbox, name, point) {
  const passed = sandbox.read(join(sandbox.home, "passed")).split("\n");
  return passed.filter((line) => line === `${name}-${point}`).length;
}

/** Runs the CLI to its end, where SIGNALS can find it. */
export function runStoppable(sandbox, args, { cli = CLI, ...options } = {}) {
  return sandbox.run("sh", ["-c", 'echo $$ > "$HOME/pid"; exec node "$@"', "sh", cli, ...args], options);
}
