import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expected } from "../../errors";
import { manifestAt } from "../../managers/location";
import { valuesOf } from "../../managers/values";
import { MANIFEST_FILE } from "../../packages/manifest";
import { parseSpecifier } from "../../plan/specifier";
import type { Change, Update } from "../../plan/update";
import { batchesIn, type RunContext } from "../context";
import type { IsServed } from "./availability";

/**
 * A workspace is installed whole for its first batch, and a later member may need a package that is neither published
 * nor packed yet. Such a range is taken out of that member's copy. Gives the function that puts it back before its save.
 */
export async function withholdUnserved(run: RunContext, isServed: IsServed): Promise<(update: Update) => void> {
  const { state, targets } = run;
  const withheld = new Map<number, { change: Change; value: unknown }[]>();
  for (const update of state.updates.filter(({ followUp }) => !followUp)) {
    const target = targets.of(update.pkg);
    if (!target.pkg.workspace || batchesIn(run, target.scope)[0]?.includes(update.id)) continue;
    for (const change of update.changes.filter(({ linked }) => !linked)) {
      const range = parseSpecifier(change.key, change.from)?.range ?? "";
      // The install reports a registry that does not answer, if it needs one.
      if (await isServed(target, change.package, range).catch((error: unknown) => Boolean(expected(error)))) continue;
      const value = setRange(target.location.path, change, undefined);
      withheld.set(update.id, [...(withheld.get(update.id) ?? []), { change, value }]);
    }
  }
  return ({ id, pkg }) => {
    for (const { change, value } of withheld.get(id) ?? []) setRange(targets.of(pkg).location.path, change, value);
  };
}

/** Gives the value that it had. */
function setRange(directory: string, { field, key }: Change, value: unknown): unknown {
  const manifest = manifestAt(directory);
  const ranges = valuesOf(manifest[field]);
  const text = JSON.stringify({ ...manifest, [field]: { ...ranges, [key]: value } }, null, 2);
  writeFileSync(join(directory, MANIFEST_FILE), `${text}\n`);
  return ranges[key];
}
