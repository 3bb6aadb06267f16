import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Script } from "node:vm";

const FILE = join(__dirname, "cli.js");

/** Where the build leaves the code that this very Node compiled for a dry run. Any other Node compiles as usual. */
export const CACHE = join(__dirname, `cli-${process.version}-${process.platform}-${process.arch}.cache`);

export const script = new Script(`(function (module, require) {${readFileSync(FILE, "utf8")}\n})`, {
  filename: FILE,
  cachedData: existsSync(CACHE) ? readFileSync(CACHE) : undefined,
});

/** Starts the command line as `require` would, but without compiling it again. */
export function launch(args: readonly string[]): Promise<void> {
  const cli = { exports: {} as typeof import("./main") };
  script.runInThisContext()(cli, require);
  return cli.exports.main(args);
}
