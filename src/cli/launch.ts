import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setFlagsFromString } from "node:v8";
import { Script } from "node:vm";

const FILE = join(__dirname, "cli.js");

/** Where the build leaves the code that this very Node compiled for a dry run. Any other Node compiles as usual. */
export const CACHE = join(__dirname, `cli-${process.version}-${process.platform}-${process.arch}.cache`);

export const script = new Script(`(function (module, require) {${readFileSync(FILE, "utf8")}\n})`, {
  filename: FILE,
  cachedData: existsSync(CACHE) ? readFileSync(CACHE) : undefined,
});

/** Loads the command line as `require` would, but without compiling it again. */
export function load(): typeof import("./main") {
  const cli = { exports: {} as typeof import("./main") };
  script.runInThisContext()(cli, require);
  return cli.exports;
}

export function launch(args: readonly string[]): Promise<void> {
  // This process is too short for early optimising, a large young heap or threads to sweep it. The flags are those
  // of Node 20, and are set after the script is made: its compiled code is only valid under the usual ones.
  if (process.versions.v8.startsWith("11.3."))
    setFlagsFromString("--interrupt-budget=400000 --semi-space-growth-factor=1 --no-parallel-scavenge");
  return load().main(args);
}
