import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expected } from "../errors";
import { manifestAt } from "../managers/location";
import { valuesOf } from "../managers/values";
import { MANIFEST_FILE } from "../packages/manifest";
import { parseSpecifier } from "../plan/specifier";
import type { Change } from "../plan/update";
import type { UpdateView } from "../updates/update-view";
import type { IsServed } from "./availability";

/**
 * A workspace is installed whole for its first batch, and a later member may need a package that is neither published
 * nor packed yet. Such a range is taken out of that member's copy.
 */
export class WithheldRanges {
  private readonly ranges = new Map<UpdateView, { change: Change; value: unknown }[]>();

  async withhold(updates: readonly UpdateView[], isServed: IsServed): Promise<void> {
    for (const update of updates.filter(({ followUp }) => !followUp)) {
      const { target, batch } = update;
      if (!target.pkg.workspace || batch.turns[0] === batch) continue;
      for (const change of update.changes.filter(({ linked }) => !linked)) {
        const range = parseSpecifier(change.key, change.from)?.range ?? "";
        // The install reports a registry that does not answer, if it needs one.
        if (await isServed(target, change.package, range).catch((error: unknown) => Boolean(expected(error)))) continue;
        const value = setRange(target.location.path, change, undefined);
        this.ranges.set(update, [...(this.ranges.get(update) ?? []), { change, value }]);
      }
    }
  }

  /** Before the member's save. */
  putBack(update: UpdateView): void {
    for (const { change, value } of this.ranges.get(update) ?? []) setRange(update.target.location.path, change, value);
  }
}

/** Gives the value that it had. */
function setRange(directory: string, { field, key }: Change, value: unknown): unknown {
  const manifest = manifestAt(directory);
  const ranges = valuesOf(manifest[field]);
  const text = JSON.stringify({ ...manifest, [field]: { ...ranges, [key]: value } }, null, 2);
  writeFileSync(join(directory, MANIFEST_FILE), `${text}\n`);
  return ranges[key];
}
