import { existsSync, realpathSync } from "node:fs";
import { homedir } from "node:os";
import { isAbsolute, join, resolve } from "node:path";
import { isObject } from "../files/json";
import { writeFile } from "../files/write";
import { applyEdits } from "../packages/edit";
import { DEPENDENCY_FIELDS, MANIFEST_FILE } from "../packages/manifest";
import { overridesIn, type Package, tablesAt, wholeManifest } from "../packages/package";
import type { Edit } from "../plan/edits";

/** npm and Yarn 1 run `prepublish` on every install, and any script may call the others. */
const PUBLISH_SCRIPTS = ["prepublish", "prepublishOnly", "publish", "postpublish"];
const TEST_SCRIPTS = ["pretest", "test", "posttest"];
const LOCAL = /^(file:|link:|portal:|(?=\.\.?\/|~\/|\/))(.+)$/;

interface LocalRange {
  readonly path: readonly string[];
  readonly text: string;
  readonly protocol: string;
  readonly target: string;
  /** Whether it would mean another place, or the original itself, when it is read in a copy. */
  readonly strays: boolean;
}

/** The files and directories that a package's `file:`, `link:` and `portal:` ranges name. */
export function localTargetsOf(pkg: Package): string[] {
  return localRangesOf(pkg).map(({ target }) => target);
}

/** Makes the copy of a manifest harmless: its publish scripts do nothing, and its local ranges name copies. */
export function disarm(pkg: Package, copyOf: (original: string) => string, withoutTests = false): void {
  const file = `${pkg.directory}/${MANIFEST_FILE}`;
  const manifest = wholeManifest(pkg);
  const scripts = isObject(manifest.scripts) ? manifest.scripts : {};
  const edits: Edit[] = [
    ...[...PUBLISH_SCRIPTS, ...(withoutTests ? TEST_SCRIPTS : [])].flatMap((script) => {
      const from = scripts[script];
      return typeof from === "string" ? [{ file, path: ["scripts", script], from, to: "exit 0" }] : [];
    }),
    ...localRangesOf(pkg)
      .filter(({ strays }) => strays)
      .map(({ path, text, protocol, target }) => ({ file, path, from: text, to: protocol + copyOf(target) })),
  ];
  const copy = join(copyOf(pkg.path), MANIFEST_FILE);
  for (const content of applyEdits(edits, () => copy).values()) writeFile(copy, content);
}

function localRangesOf(pkg: Package): LocalRange[] {
  const manifest = wholeManifest(pkg);
  const tables = [
    ...DEPENDENCY_FIELDS.flatMap((field) => tablesAt(manifest, MANIFEST_FILE, field)),
    ...overridesIn(manifest, MANIFEST_FILE),
  ];
  return tables.flatMap(({ path, entries }) =>
    Object.entries(entries).flatMap(([key, text]) => {
      const [, protocol = "", written] = LOCAL.exec(String(text)) ?? [];
      const expanded = written?.replace(/^~(?=\/)/, homedir);
      const named = expanded === undefined ? undefined : resolve(pkg.path, expanded);
      if (expanded === undefined || named === undefined || !existsSync(named)) return [];
      const target = realpathSync(named);
      return [
        {
          path: [...path, key],
          text: String(text),
          protocol,
          target,
          strays: isAbsolute(expanded) || target !== named,
        },
      ];
    }),
  );
}
