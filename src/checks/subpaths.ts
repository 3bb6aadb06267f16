// What the users of a tarball can import and run, and the files in it that they then get.
import { posix } from "node:path";
import { type EntryPoint, filesOfEntryPoint, normalised } from "../conventions/entry-points";
import { isObject, type JsonObject, stringsIn } from "../files/json";

export interface PackedFiles {
  readonly manifest: JsonObject;
  readonly files: ReadonlyMap<string, Buffer>;
}

/** The subpaths that lead to a file. The package's own name is `.`, with or without `exports`. */
export function subpathsOf(packed: PackedFiles): string[] {
  const keys = Object.keys(exportsOf(packed.manifest) ?? { ".": true });
  return keys.filter((subpath) => filesAt(packed, subpath).length > 0);
}

/** The files that a subpath leads to, under any condition. It may be a pattern itself. */
export function filesAt({ manifest, files }: PackedFiles, subpath: string): string[] {
  const find = (field: EntryPoint["field"], paths: readonly string[]): string[] =>
    paths.filter(Boolean).flatMap((path) => filesOfEntryPoint({ field, path: normalised(path) }, files));
  const exports = exportsOf(manifest);
  if (exports) return find("exports", targetsOf(exports, asPattern(subpath)));
  if (subpath !== ".") return [...find("exports", [subpath]), ...find("main", [subpath])];

  // Node falls back on index.js, and only bundlers read the last two fields.
  const candidates = [manifest.main, "index", manifest.module, manifest.browser];
  const code = candidates.map((path) => find("main", typeof path === "string" ? [path] : []));
  const types = find("types", stringsIn(manifest.types ?? manifest.typings ?? "index.d.ts"));
  return [...(code.find((found) => found.length > 0) ?? []), ...types];
}

/** Each command that an install links, with its file. */
export function commandsOf({ manifest: { name, bin, directories }, files }: PackedFiles): Map<string, string> {
  const directory = isObject(directories) && typeof directories.bin === "string" ? directories.bin : undefined;
  const inDirectory = directory
    ? filesOfEntryPoint({ field: "exports", path: normalised(`${directory}/`) }, files)
    : [];
  const named = isObject(bin)
    ? Object.entries(bin)
    : typeof bin === "string"
      ? [[name, bin]]
      : (bin === undefined ? inDirectory : stringsIn(bin)).map((path) => [path, path]);
  const commands = named.map(([key, path]) => [posix.basename(String(key)), normalised(String(path))] as const);
  return new Map(commands.filter(([, path]) => files.has(path)));
}

function exportsOf({ exports }: JsonObject): JsonObject | undefined {
  if (exports === undefined || exports === null) return undefined;
  return isObject(exports) && Object.keys(exports).some((key) => key.startsWith(".")) ? exports : { ".": exports };
}

/** As in Node, an exact key wins, and then the pattern with the longest start. */
function targetsOf(exports: JsonObject, subpath: string): string[] {
  if (Object.hasOwn(exports, subpath)) return stringsIn(exports[subpath]);
  const matches = Object.entries(exports).flatMap(([key, value]) => {
    const [start = "", end] = asPattern(key).split("*");
    const fits = end !== undefined && subpath.length > start.length + end.length;
    return fits && subpath.startsWith(start) && subpath.endsWith(end) ? [{ start, end, value }] : [];
  });
  const [best] = matches.sort((a, b) => b.start.length - a.start.length || b.end.length - a.end.length);
  if (!best) return [];
  const middle = subpath.slice(best.start.length, subpath.length - best.end.length);
  return stringsIn(best.value).map((target) => asPattern(target).split("*").join(middle));
}

/** `./lib/` is the older way to write `./lib/*`. */
function asPattern(path: string): string {
  return path.endsWith("/") ? `${path}*` : path;
}
