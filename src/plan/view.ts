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
  readonly publish: boolean;
  readonly version: { readonly from: string; readonly to: string } | null;
  readonly ranges: readonly PlannedRange[];
  /** The packages whose new versions cause this update. */
  readonly because: readonly string[];
}

/** A plan as programs see it: what `--dry-run --json` prints. */
export interface Plan {
  readonly formatVersion: 1;
  readonly updates: readonly PlannedUpdate[];
  readonly held: readonly Held[];
  readonly warnings: readonly string[];
}

/** Up to this many, comparing names costs less than making a set of them. */
const FEW = 8;

export function toPlan({
  updates,
  held = [],
  warnings = [],
  notes = [],
}: Pick<FullPlan, "updates"> & Partial<FullPlan>): Plan {
  return { formatVersion: 1, updates: updates.map(toPlannedUpdate), held, warnings: [...warnings, ...notes] };
}

/** For a reader that needs each update once, so that a large plan is not held twice. */
export function* oneByOne(updates: readonly Update[]): Iterable<PlannedUpdate> {
  for (const update of updates) yield toPlannedUpdate(update);
}

export function toPlannedUpdate({ pkg, wave, followUp, publish, version, changes }: Update): PlannedUpdate {
  const isPlain = changes.every(({ kind, overrides }) => kind === "moved" && overrides.length === 0);
  const ranges = isPlain
    ? changes.map(toRange)
    : [...changes.filter(({ kind }) => kind === "moved").map(toRange), ...overridesOf(changes, pkg.directory)];
  const causes = (isPlain ? changes : changes.filter(({ kind }) => kind !== "carried")).map((change) => change.package);
  const because =
    causes.length > FEW || causes.some((name, at) => causes.indexOf(name) < at) ? [...new Set(causes)] : causes;
  const move = pkg.version === null || version === null ? null : { from: pkg.version, to: version };
  return { directory: pkg.directory, name: pkg.name, wave, followUp, publish, version: move, ranges, because };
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
