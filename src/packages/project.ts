import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { CONFIG_FILE, FIRST_DEPTH, findConfigRoot, readConfig } from "../config/read";
import { type Config, DEFAULTS } from "../config/schema";
import { PropagateError } from "../errors";
import { ancestorsOf } from "../files/paths";
import { MANIFEST_FILE, readManifest } from "./manifest";
import { findMissing, type MissingClone, missingWarnings } from "./missing";
import type { Package } from "./package";
import { realDirectory, scan } from "./scan";
import { withoutBuiltCopies } from "./settings";
import { typoWarnings } from "./unmatched";
import { readWorkspace } from "./workspace";

export interface Root {
  readonly root: string;
  /** The real path of the working directory. */
  readonly cwd: string;
  /** Without a `.propagaterc`, nothing may be changed. */
  readonly configured: boolean;
}

export interface Project extends Root {
  readonly config: Config;
  readonly packages: readonly Package[];
  readonly missing: readonly MissingClone[];
  readonly warnings: readonly string[];
}

export function findRoot(workingDirectory: string): Root {
  const cwd = realDirectory(resolve(workingDirectory));
  if (cwd === undefined) {
    throw new PropagateError("usage", `${workingDirectory} is not a directory.`, "Give a directory that exists.");
  }
  const root = findConfigRoot(cwd);
  return root === undefined ? { root: guessRoot(cwd), cwd, configured: false } : { root, cwd, configured: true };
}

/** A missing clone that `exclude` names gets no warning. */
export function loadProject(workingDirectory: string, exclude: readonly string[] = []): Project {
  const found = findRoot(workingDirectory);
  const read = found.configured
    ? readConfig(found.root)
    : { config: { ...DEFAULTS, depth: FIRST_DEPTH }, warnings: [] };
  const warnings = [...read.warnings];
  const packages = scan(found.root, read.config, warnings);
  const missing = findMissing(found.root, read.config, packages);
  const all = { ...found, config: read.config, packages, missing, warnings };
  const scanned = { ...all, packages: withoutBuiltCopies(all) };
  return { ...scanned, warnings: [...warnings, ...typoWarnings(scanned), ...missingWarnings(scanned, exclude)] };
}

export function assertConfigured({ configured, cwd, root }: Root): void {
  if (configured) return;
  const message = `There is no ${CONFIG_FILE} in ${cwd} or above it.`;
  throw new PropagateError(
    "no-config",
    message,
    `Run "propagate initialise" in the directory that holds your packages (${root}?).`,
  );
}

function guessRoot(cwd: string): string {
  const ancestors = ancestorsOf(cwd);
  const workspace = ancestors.find((path) => readWorkspace(path, path, readManifest(path, path))?.globs.length);
  const enclosing = ancestors.find((path) => existsSync(join(path, MANIFEST_FILE)));
  return workspace ?? (enclosing === undefined ? cwd : dirname(enclosing));
}
