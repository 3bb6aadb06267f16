import { existsSync } from "node:fs";
import { isAbsolute, join } from "node:path";
import type { Environment } from "./environment";

const EXTENSIONS = [".com", ".exe", ".bat", ".cmd"];

/**
 * The file to start for a program's name. Windows would look in the working directory before the PATH, and takes `.js`
 * for a program too, so a package's own `git.js` or `npm.js` would be opened in the program's place.
 */
export function programPath(name: string, env: Environment, platform = process.platform): string {
  if (platform !== "win32" || /[/\\]/.test(name)) return name;
  const path = Object.entries(env).find(([key]) => key.toUpperCase() === "PATH")?.[1] ?? "";
  const directories = path.replaceAll('"', "").split(";").filter(isAbsolute);
  const files = directories.flatMap((directory) => EXTENSIONS.map((extension) => join(directory, name + extension)));
  return files.find((file) => existsSync(file)) ?? name;
}

/** There, a name that `programPath` has not found goes to `cmd.exe`, which starts, and then exits with 1. */
export function isMissingOnWindows(file: string, exitCode: number | undefined, platform = process.platform): boolean {
  return platform === "win32" && exitCode === 1 && !/[/\\]/.test(file);
}
