import { satisfies, validRange } from "../packages/semver";

/** What a dependency's value says, taken apart. */
export interface Specifier {
  /** The package that it really names. */
  readonly name: string;
  /** What stands before the range: `workspace:`, `npm:core@`, or nothing. */
  readonly prefix: string;
  readonly range: string;
  /**
   * `bare` is a `workspace:` with no version of its own, whose `range` is the operator that it is published with.
   * `path` is `file:`, `link:`, `portal:` or a relative path.
   */
  readonly kind: "registry" | "workspace" | "bare" | "path";
}

const NOT_A_RANGE = /[:/\\]/;
const ALIAS = /^((?:@[^/@]+\/)?[^/@\s]+)@/;

/** Nothing for a git or tarball URL, which names no release of any package. */
export function parseSpecifier(key: string, text: string): Specifier | undefined {
  if (!NOT_A_RANGE.test(text)) return { name: key, prefix: "", range: text, kind: "registry" };
  if (text.startsWith("workspace:")) return parseWorkspace(key, text.slice("workspace:".length));
  if (text.startsWith("npm:")) {
    const rest = text.slice("npm:".length);
    const [alias = "", name] = ALIAS.exec(rest) ?? [];
    // Yarn reads `npm:^1.0.0` as a range on the key itself.
    if (name === undefined && !/^[\^~<>=]/.test(rest) && validRange(rest) === null)
      return { name: rest, prefix: text, range: "", kind: "registry" };
    return { name: name ?? key, prefix: `npm:${alias}`, range: rest.slice(alias.length), kind: "registry" };
  }
  return /^(file:|link:|portal:|\.\.?\/)/.test(text) ? { name: key, prefix: text, range: "", kind: "path" } : undefined;
}

/** Whether a dependency's value, which may be an alias, takes that version. A dist-tag, a path or a URL takes none. */
export function specifierAdmits(text: string, version: string): boolean {
  const specifier = parseSpecifier("", text);
  // Yarn writes a dist-tag as `npm:latest`, which looks like an alias without a range.
  if (specifier?.kind !== "registry" || (specifier.name !== "" && text === `npm:${specifier.name}`)) return false;
  // The package managers read a range loosely.
  return satisfies(version, specifier.range, { loose: true });
}

/** The range that a bare `workspace:` becomes when it is published beside that version. */
export function publishedAs({ range }: Specifier, version: string): string {
  return range + version;
}

function parseWorkspace(key: string, rest: string): Specifier {
  const [alias = "", name = key] = ALIAS.exec(rest) ?? [];
  const range = rest.slice(alias.length);
  const prefix = `workspace:${alias}`;
  if (range === "^" || range === "~") return { name, prefix, range, kind: "bare" };
  const exact = range === "" || range === "*" || range.includes("/") || /^(\.|[a-uwyz])/i.test(range);
  return exact ? { name, prefix, range: "", kind: "bare" } : { name, prefix, range, kind: "workspace" };
}
