import type { FullPlan, Held, Update } from "./update";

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

export function toPlan({
  updates,
  held = [],
  warnings = [],
  notes = [],
}: Pick<FullPlan, "updates"> & Partial<FullPlan>): Plan {
  return { formatVersion: 1, updates: updates.map(toPlannedUpdate), held, warnings: [...warnings, ...notes] };
}

export function toPlannedUpdate({ pkg, wave, followUp, publish, version, changes }: Update): PlannedUpdate {
  const ranges: PlannedRange[] = [];
  const because: string[] = [];
  for (const { kind, field, key, package: name, from, to, catalog } of changes) {
    if (kind !== "carried" && !because.includes(name)) because.push(name);
    if (kind !== "moved") continue;
    ranges.push(
      catalog ? { field, key, package: name, from, to, file: catalog.file } : { field, key, package: name, from, to },
    );
  }
  for (const { overrides, package: name, from, to } of changes) {
    for (const { file, path } of overrides) {
      const depth = path[0] === "pnpm" ? 2 : 1;
      const [field, key] = [
        path.slice(0, depth).join("."),
        path
          .slice(depth)
          .filter((part) => part !== ".")
          .join(" > "),
      ];
      if (ranges.some((range) => range.field === field && range.key === key)) continue;
      ranges.push({
        field,
        key,
        package: name,
        from,
        to,
        ...(file === `${pkg.directory}/package.json` ? {} : { file }),
      });
    }
  }
  const move = pkg.version === null || version === null ? null : { from: pkg.version, to: version };
  return { directory: pkg.directory, name: pkg.name, wave, followUp, publish, version: move, ranges, because };
}
