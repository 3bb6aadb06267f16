import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Script } from "node:vm";

/** The compiled code of each file that has been loaded, by the path where the build keeps it. */
export const scripts = new Map<string, Script>();

const modules = new Map<string, { exports: unknown }>();

/** Starts the command line from the files of the build. */
export function launch(args: readonly string[]): Promise<void> {
  return (load("./cli.js") as typeof import("./main")).main(args);
}

/**
 * Like `require`, but takes the compiled code that the build has left for this very Node, if there is any: compiling
 * is a third of what a small dry run costs. Any other Node compiles as usual.
 */
function load(id: string): unknown {
  if (!id.startsWith("./")) return require(id);
  const known = modules.get(id);
  if (known) return known.exports;

  const filename = join(__dirname, id);
  const cache = `${filename}.${process.version}-${process.platform}-${process.arch}.cache`;
  const source = `(function (module, exports, require, __filename) {${readFileSync(filename, "utf8")}\n})`;
  const script = new Script(source, { filename, cachedData: existsSync(cache) ? readFileSync(cache) : undefined });
  const module = { exports: {} };
  modules.set(id, module);
  scripts.set(cache, script);
  script.runInThisContext()(module, module.exports, load, filename);
  return module.exports;
}
