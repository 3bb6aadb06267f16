import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { createConfig } from "../config/edit";
import { CONFIG_FILE, findConfigRoot } from "../config/read";
import { expected, PropagateError } from "../errors";
import { MANIFEST_FILE } from "../packages/manifest";
import { type Package, titleOf } from "../packages/package";
import { findRoot, loadProject } from "../packages/project";
import { realDirectory } from "../packages/scan";
import { printable } from "../text/printable";
import { plural, some } from "../text/words";
import { type Invocation, report, warn } from "./invocation";

const MOST_NAMED = 12;

export function initialise(invocation: Invocation): void {
  const root = realDirectory(invocation.cwd) ?? findRoot(invocation.cwd).cwd;
  const path = join(root, CONFIG_FILE);
  const outer = findConfigRoot(root);
  if (outer === root)
    throw new PropagateError("file", `${path} exists already, and is left as it is.`, "Edit it, or delete it first.");
  // The file comes first: a broken manifest can only be excluded once there is one.
  createConfig(root);
  if (outer !== undefined) warn(invocation, [`Here and below, the new file hides ${join(outer, CONFIG_FILE)}.`]);
  const packages = scanNew(root, path);
  report(invocation, { file: path, packages: packages.map(({ directory }) => directory) }, () =>
    [`Created ${path}.`, ...describe(root, packages)].map(printable),
  );
}

function scanNew(root: string, path: string): readonly Package[] {
  try {
    return loadProject(root).packages;
  } catch (thrown) {
    const { code, message, hint } = expected(thrown);
    throw new PropagateError(code, `Created ${path}, but the scan failed. ${message}`, hint);
  }
}

function describe(root: string, packages: readonly Package[]): string[] {
  if (packages.length > 0) {
    return [
      `Found ${plural(packages.length, "package")}: ${some(packages.map(titleOf), MOST_NAMED)}.`,
      'Try "propagate graph", or "propagate <package> --dry-run".',
    ];
  }
  return [
    "Found no packages below this directory.",
    existsSync(join(root, MANIFEST_FILE))
      ? `It is a package itself: to release it, move the file up to ${dirname(root)}.`
      : 'Add the directories that hold them with "propagate add-directory".',
  ];
}
