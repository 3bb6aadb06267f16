import { outsideReleases } from "../packages/outside";
import { plannedTag, type Ships } from "./habit";
import type { Change, FullPlan, Held, Update } from "./update";

export type { Held };

export interface PlannedRange {
  /** A dependency field, or `overrides`, `resolutions` or `pnpm.overrides`. */
  readonly field: string;
  readonly key: string;
  /** The package that the range really names. */
  readonly package: string;
  readonly from: string;
  readonly to: string;
  /** Where the range is, when that is not the package's own manifest. */
  readonly file?: string;
}

export interface PlannedUpdate {
  /** Relative to the root, with forward slashes. */
  readonly directory: string;
  readonly name: string | null;
  readonly wave: number;
  readonly followUp: boolean;
  /** It is installed and committed for the old copies in its lockfile, and its manifest stays as it is. */
  readonly lockfileOnly?: true;
  readonly publish: boolean;
  /** With `expected`, a bot chooses the version, and may choose another. */
  readonly version: { readonly from: string; readonly to: string; readonly expected?: true } | null;
  readonly ranges: readonly PlannedRange[];
  /** The packages whose new versions cause this update. */
  readonly because: readonly string[];
  /** The git tag that the run gives it. Absent outside a repository. */
  readonly tag?: string | null;
  /** What else its release takes along. Absent outside a repository, and for an update without a version. */
  readonly ships?: Ships;
}

/** A plan as programs see it: what `--dry-run --json` prints. */
export interface Plan {
  readonly formatVersion: 1;
  readonly updates: readonly PlannedUpdate[];
  /** The origins that are not scanned packages. Absent when there is none. */
  readonly outside?: readonly { readonly name: string; readonly version: string }[];
  readonly held: readonly Held[];
  readonly warnings: readonly string[];
}

export function toPlan({
  updates,
  origins = [],
  held = [],
  warnings = [],
  notes = [],
  habits = {},
  ships = {},
}: Pick<FullPlan, "updates"> & Partial<FullPlan>): Plan {
  const shown = updates.map((update): PlannedUpdate => {
    const { pkg, version } = update;
    const habit = habits[pkg.directory];
    if (!habit) return toPlannedUpdate(update);
    const tag = plannedTag(habit, version);
    const own = version === null ? undefined : ships[pkg.directory];
    return { ...toPlannedUpdate(update), tag, ...(own && { ships: own }) };
  });
  const outside = outsideReleases(origins);
  return {
    formatVersion: 1,
    updates: shown,
    ...(outside.length > 0 && { outside }),
    held,
    warnings: [...warnings, ...notes],
  };
}

export function toPlannedUpdate(update: Update): PlannedUpdate {
  const { pkg, wave, followUp, publish, version, changes, refreshes, byBot } = update;
  const ranges = [
    ...changes.filter(({ kind }) => kind === "moved").map(toRange),
    ...overridesOf(changes, pkg.directory),
  ];
  const causes = refreshes ?? changes.filter(({ kind }) => kind !== "carried");
  const because = [...new Set(causes.map((cause) => cause.package))];
  const move =
    pkg.version === null || version === null
      ? null
      : { from: pkg.version, to: version, ...(byBot && { expected: true as const }) };
  const { directory, name } = pkg;
  const only = refreshes && { lockfileOnly: true as const };
  return { directory, name, wave, followUp, ...only, publish, version: move, ranges, because };
}

function toRange({ field, key, package: name, from, to, catalog }: Change): PlannedRange {
  return catalog
    ? { field, key, package: name, from, to, file: catalog.file }
    : { field, key, package: name, from, to };
}

/** Two fields with the same range move the same override, which is shown once. */
function overridesOf(changes: readonly Change[], directory: string): PlannedRange[] {
  const ranges = new Map<string, PlannedRange>();
  for (const { overrides, package: name, from, to } of changes) {
    for (const { file, path } of overrides) {
      const depth = path[0] === "pnpm" ? 2 : 1;
      const field = path.slice(0, depth).join(".");
      const key = path
        .slice(depth)
        .filter((part) => part !== ".")
        .join(" > ");
      ranges.set(`${file} ${field} ${key}`, {
        field,
        key,
        package: name,
        from,
        to,
        ...(file === `${directory}/package.json` ? {} : { file }),
      });
    }
  }
  return [...ranges.values()];
}
