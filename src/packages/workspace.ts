import { existsSync } from "node:fs";
import { posix } from "node:path";
import { isObject, type JsonObject } from "../files/json";
import { childPath } from "../files/paths";
import { readText, splitMark } from "../files/read";
import { parseYaml } from "../files/yaml";
import { findPaths, pathMatcher } from "./globs";
import { detectManager, type ManagerName } from "./manager";
import { MANIFEST_FILE, MANIFEST_KIND, wrongType } from "./manifest";
import { overridesIn, type Table, tablesAt, type Workspace } from "./package";

const PNPM_FILE = "pnpm-workspace.yaml";
const YARN_FILE = ".yarnrc.yml";

export interface WorkspaceRoot {
  readonly workspace: Workspace;
  readonly globs: readonly string[];
}

/** The workspace whose root is this directory, if any. A pnpm workspace needs no manifest there. */
export function readWorkspace(path: string, directory: string, manifest: JsonObject = {}): WorkspaceRoot | undefined {
  const hasPnpmFile = existsSync(childPath(path, PNPM_FILE));
  if (!hasPnpmFile && !manifest.workspaces) return undefined;

  const manager = hasPnpmFile && !manifest.workspaces ? "pnpm" : detectManager(path, manifest);
  const manifestFile = `${directory}/${MANIFEST_FILE}`;
  const settingsName = manager === "pnpm" ? PNPM_FILE : YARN_FILE;
  const settingsFile = `${directory}/${settingsName}`;
  const hasSettings = manager === "pnpm" || manager === "yarn-berry";
  const settings = hasSettings ? parseYaml(textOf(path, directory, settingsName), settingsFile) : {};

  const listed = isObject(manifest.workspaces) ? manifest.workspaces.packages : manifest.workspaces;
  const globs =
    manager === "pnpm" && hasPnpmFile
      ? globsIn(settings.packages, settingsFile, "packages")
      : globsIn(listed, manifestFile, "workspaces");
  const catalogs = new Map([
    ...catalogsIn(manifest, manifestFile),
    ...catalogsIn(manifest, manifestFile, "workspaces"),
    ...catalogsIn(settings, settingsFile),
  ]);
  const overrides = [...overridesIn(manifest, manifestFile), ...tablesAt(settings, settingsFile, "overrides")];
  const linksRanges = linksPlainRanges(manager, settings, () => textOf(path, directory, ".npmrc"));
  return { globs, workspace: { directory, path, manager, linksRanges, catalogs, overrides } };
}

/** The members' directories, relative to the workspace's root and with forward slashes. */
export function findMembers({ workspace, globs }: WorkspaceRoot): string[] {
  const { wanted, ignore } = manifestGlobs(globs);
  if (wanted.length === 0) return [];
  const files = findPaths(wanted, { cwd: workspace.path, ignore });
  return files
    .map((file) => posix.dirname(file))
    .filter((member) => member !== ".")
    .sort();
}

/** Gives a test of whether a directory with a manifest would be a member, for one that is not on disk. */
export function memberMatcher(globs: readonly string[]): (directory: string) => boolean {
  const { wanted, ignore } = manifestGlobs(globs);
  const [included, excluded] = [wanted.map(pathMatcher), [...ignore, "**/node_modules/**"].map(pathMatcher)];
  return (directory) => {
    const file = `${directory}/${MANIFEST_FILE}`;
    return included.some((matches) => matches(file)) && !excluded.some((matches) => matches(file));
  };
}

function manifestGlobs(globs: readonly string[]): { wanted: string[]; ignore: string[] } {
  const toManifest = (glob: string): string =>
    posix.join(glob.replace(/^!?\/?/, "").replaceAll("\\", "/"), MANIFEST_FILE);
  return {
    wanted: globs.filter((glob) => !glob.startsWith("!")).map(toManifest),
    ignore: globs.filter((glob) => glob.startsWith("!")).map(toManifest),
  };
}

function textOf(path: string, directory: string, name: string): string {
  return splitMark(readText(childPath(path, name), `${directory}/${name}`, MANIFEST_KIND)?.text ?? "")[1];
}

function globsIn(value: unknown, file: string, key: string): string[] {
  if (!value) return [];
  if (Array.isArray(value) && value.every((glob) => typeof glob === "string" && /^[^\0]{0,4096}$/.test(glob)))
    return value;
  throw wrongType(file, key, "a list of globs");
}

function catalogsIn(values: JsonObject, file: string, ...under: string[]): [string, Table][] {
  const names = tablesAt(values, file, ...under, "catalogs").flatMap(({ entries }) => Object.keys(entries));
  return [
    ...names.flatMap((name) =>
      tablesAt(values, file, ...under, "catalogs", name).map((table): [string, Table] => [name, table]),
    ),
    ...tablesAt(values, file, ...under, "catalog").map((table): [string, Table] => ["default", table]),
  ];
}

function linksPlainRanges(manager: ManagerName, settings: JsonObject, npmrc: () => string): boolean {
  if (manager !== "pnpm") return settings.enableTransparentWorkspaces !== "false";
  const setting =
    settings.linkWorkspacePackages ?? /^[ \t]*link-workspace-packages[ \t]*=[ \t]*(\w+)/m.exec(npmrc())?.[1];
  return setting === "true" || setting === "deep";
}
