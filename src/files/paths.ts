import { dirname, isAbsolute, relative, sep } from "node:path";

/** A path as plans show it: relative to the root, with forward slashes, as in `./erica`, `../sites/b` and `.`. */
export function labelOf(root: string, path: string): string {
  const between = relative(root, path);
  if (between === "") return ".";
  const slashed = between.split(sep).join("/");
  return isInside(root, path) ? `./${slashed}` : slashed;
}

/** The path of an entry of a directory. `join` would normalise both again, which is a tenth of a large scan. */
export function childPath(directory: string, name: string): string {
  return directory.endsWith(sep) ? directory + name : directory + sep + name;
}

/** A directory counts as inside itself. */
export function isInside(directory: string, path: string): boolean {
  const between = relative(directory, path);
  return between !== ".." && !between.startsWith(`..${sep}`) && !isAbsolute(between);
}

/** The directory itself, then each one above it. */
export function ancestorsOf(directory: string): string[] {
  const ancestors = [directory];
  for (let at = directory; dirname(at) !== at; at = dirname(at)) ancestors.push(dirname(at));
  return ancestors;
}

/** A path relative to a directory, with forward slashes, as git spells it. */
export function within(directory: string, path: string): string {
  return relative(directory, path).split(sep).join("/");
}
