// Measures the processor time of a command of the built CLI, user and system together, in seconds.
import { realpathSync, rmSync } from "node:fs";
import { join } from "node:path";
import { CLI } from "../support/cli.mjs";
import { besideThis } from "./measure.mjs";

/** `own` is Propagate's process, `bun` is Bun with the scripts that it runs, and `others` is all else that Propagate starts. */
export async function processorTime(sandbox, args) {
  const bun = join(sandbox.directory, "bin", "bun");
  const realBun = realpathSync(bun);
  rmSync(bun);
  // The shell's `times` prints what the shell and its finished children have used.
  const timed = (command, file) => `${command} "$@"; code=$?; times >> "$HOME/${file}"; exit $code`;
  sandbox.write({ "bin/bun": `#!/bin/sh\n${timed(`"${realBun}"`, "bun-times")}\n` }, sandbox.directory);
  sandbox.write({ "bun-times": "", "all-times": "" }, sandbox.home);

  const preload = ["--require", besideThis("own-time.cjs")];
  await sandbox.exec("sh", ["-c", timed("node", "all-times"), "sh", ...preload, CLI, ...args]);

  const read = (file) => sandbox.read(join(sandbox.home, file));
  const [all, own, inBun] = [sumOf(read("all-times")), Number(read("own-time")), sumOf(read("bun-times"))];
  return { all, own, bun: inBun, others: all - own - inBun };
}

export function sumOf(times) {
  return [...times.matchAll(/(\d+)m([\d.]+)s/g)].reduce(
    (sum, [, minutes, seconds]) => sum + 60 * minutes + Number(seconds),
    0,
  );
}
