// Some of our code runs in other processes. The build bundles each such program into one file in `dist/standalone/`.
import { readFileSync } from "node:fs";
import { join } from "node:path";

/** The path of `dist/`, which the build defines. */
declare const PROPAGATE_DIST: string;

const sources = new Map<string, string>();

/**
 * The built text of a program. Its path would not do: under Plug'n'Play the file is inside a zip, which another process
 * cannot read. The text is kept, as an install during the run may replace Propagate's own files.
 */
export function standaloneSource(name: "reaper" | "yarn-plugin"): string {
  const source = sources.get(name) ?? readFileSync(join(PROPAGATE_DIST, "standalone", `${name}.js`), "utf8");
  sources.set(name, source);
  return source;
}

/** The path of a program that needs our libraries, and so cannot be passed as text. */
export function programPathOf(name: "upload"): string {
  return join(PROPAGATE_DIST, `${name}.js`);
}
