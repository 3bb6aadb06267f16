// The glob libraries are loaded at first use, as a scan without globs does not need them.
import type { GlobOptions } from "tinyglobby";

/** The paths that match, sorted. Nothing inside `node_modules` is searched. */
export function findPaths(globs: readonly string[], options: GlobOptions & { readonly ignore?: string[] }): string[] {
  const { globSync }: typeof import("tinyglobby") = require("tinyglobby");
  const ignore = ["**/node_modules/**", ...(options.ignore ?? [])];
  return globSync(globs, { ...options, ignore, expandDirectories: false }).sort();
}

export function isGlob(reference: string): boolean {
  return /[*?{]/.test(reference);
}

/** Gives a test of whether a package's name matches. A `*` also matches the slash after a scope. */
export function nameMatcher(glob: string): (name: string) => boolean {
  const picomatch: typeof import("picomatch") = require("picomatch");
  const matches = picomatch(glob, { bash: true, dot: true, nonegate: true });
  return (name) => matches(name);
}

export function pathMatcher(glob: string): (path: string) => boolean {
  const picomatch: typeof import("picomatch") = require("picomatch");
  const matches = picomatch(glob, { dot: true, nonegate: true });
  return (path) => matches(path);
}

/** Gives a test of whether a path matches one of the globs, or lies below a directory that does. */
export function directoryMatcher(globs: readonly string[]): (path: string) => boolean {
  const picomatch: typeof import("picomatch") = require("picomatch");
  return picomatch([...globs, ...globs.map((glob) => `${glob}/**`)], { dot: true, nonegate: true });
}
