import { isObject, type JsonObject } from "../files/json";
import { entriesOf } from "../packages/manifest";
import { floorOf, isOpen } from "../plan/range";
import { parseSpecifier } from "../plan/specifier";
import { compareVersions, plainVersion } from "../plan/version";
import { printable } from "../text/printable";
import { some } from "../text/words";
import { meets } from "./dangling";
import { type EntryPoint, entryPointsOf, isAmong } from "./entry-points";
import type { Problem } from "./problems";
import { secretIn } from "./secrets";

export interface PackedFiles {
  readonly manifest: JsonObject;
  readonly files: ReadonlyMap<string, Buffer>;
}

export interface TarballFacts {
  readonly name: string;
  readonly version: string;
  readonly packed: PackedFiles;
  /** Nothing for a first release, or when it cannot be read. */
  readonly previous: PackedFiles | undefined;
  /** Whether the directory that was packed has that file or directory. */
  readonly existsOnDisk: (path: string) => boolean;
}

export interface TarballFindings {
  readonly problems: readonly Problem[];
  readonly warnings: readonly string[];
}

/** A range as the run has written it, and the new version that it is for. */
export interface MovedRange {
  readonly field: string;
  readonly key: string;
  readonly range: string;
  readonly version: string;
}

const WAY_OUT = 'If that is intended, set "checkTarball" to false for this package.';

export function inspectTarball(facts: TarballFacts): TarballFindings {
  const { problems, warnings } = entryPointFindings(facts);
  return {
    problems: [...identityProblems(facts), ...problems, ...bundleProblems(facts), ...secretProblems(facts)],
    warnings,
  };
}

/** A tarball of another name or version would release something else than the plan, whatever the settings say. */
export function identityProblems({
  name,
  version,
  packed: { manifest },
}: Pick<TarballFacts, "name" | "version" | "packed">): Problem[] {
  const found = `${manifest.name}@${plainVersion(String(manifest.version))}`;
  if (found === `${name}@${version}`) return [];
  const hint = "A script may have rewritten it, or the build has not copied it to the directory that is packed.";
  return [
    { message: `The packed package.json says ${printable(found)}, where the plan has ${name}@${version}.`, hint },
  ];
}

/** A manifest that the build writes may still have the ranges from before the run. Any other difference is its own affair. */
export function staleRangeProblems(manifest: JsonObject, moved: readonly MovedRange[]): Problem[] {
  return entriesOf(manifest).flatMap(({ field, key, value }) => {
    const planned = moved.find((one) => one.field === field && one.key === key);
    const specifier = parseSpecifier(key, String(value));
    if (!planned || specifier?.kind !== "registry" || specifier.range === planned.range) return [];
    const { range } = specifier;
    if (isOpen(range)) return [];
    const [floor, plannedFloor] = [floorOf(range), floorOf(planned.range)];
    const isLower = floor && plannedFloor && compareVersions(floor, plannedFloor) < 0;
    if (!isLower && meets(range, planned.version)) return [];
    const message = `The packed package.json has ${key} as "${value}", where the plan has "${planned.range}".`;
    return [
      {
        message: printable(message),
        hint: `Have the build copy the ranges into the manifest that it writes. ${WAY_OUT}`,
      },
    ];
  });
}

function entryPointFindings(facts: TarballFacts): TarballFindings {
  const { name, packed, previous, existsOnDisk } = facts;
  const [files, previousFiles] = [new Set(packed.files.keys()), new Set(previous?.files.keys())];
  const wasThere = (entry: EntryPoint): boolean => isAmong(entry, previousFiles);
  // npm init writes this, whether or not there is such a file.
  const isLeftover = (entry: EntryPoint): boolean =>
    entry.field === "main" &&
    entry.path === "index.js" &&
    !isAmong(entry, files) &&
    !wasThere(entry) &&
    !existsOnDisk(entry.path);
  const named = entryPointsOf(packed.manifest);
  // Without `main` or `exports`, Node loads index.js.
  const implied: EntryPoint[] = named.some(({ field }) => field === "main" || field === "exports")
    ? []
    : [{ field: "main", path: "index.js" }];
  const entries = [
    ...named.filter((entry) => !isLeftover(entry)),
    ...(named.length === 0 ? implied.filter(wasThere) : []),
  ];
  const missing = entries.filter((entry) => !isAmong(entry, files));
  const lost = missing.length === entries.length ? missing : missing.filter(wasThere);
  const others = missing.filter((entry) => !lost.includes(entry));

  const warnings = others.length === 0 ? [] : [`${name}: the tarball lacks ${describe(others)}.`];
  if (lost.length === 0) return { problems: [], warnings };
  const message =
    missing.length === entries.length
      ? `The tarball has none of its entry points: ${describe(lost)}.`
      : `The tarball lacks ${describe(lost)}, which the previous release had.`;
  const cause = lost.some(({ path }) => existsOnDisk(path))
    ? 'It is on disk, so "files", .npmignore or .gitignore leaves it out.'
    : "It is not on disk, so the build has not run or writes elsewhere.";
  return { problems: [{ message, hint: `${cause} ${WAY_OUT}` }], warnings };
}

function bundleProblems({ packed: { manifest, files } }: TarballFacts): Problem[] {
  const listed = manifest.bundleDependencies ?? manifest.bundledDependencies;
  const dependencies = isObject(manifest.dependencies) ? Object.keys(manifest.dependencies) : [];
  const optional = isObject(manifest.optionalDependencies) ? manifest.optionalDependencies : {};
  const bundled = listed === true ? dependencies : Array.isArray(listed) ? listed.map(String) : [];
  const missing = bundled.filter((name) => !(name in optional) && !files.has(`node_modules/${name}/package.json`));
  if (missing.length === 0) return [];
  const message = `The tarball lacks ${some(missing.map((name) => printable(`node_modules/${name}`)))}, which the manifest says is bundled.`;
  return [
    {
      message,
      hint: `It is not installed in this package's own node_modules, or this manager does not bundle. ${WAY_OUT}`,
    },
  ];
}

function secretProblems({ packed, previous }: TarballFacts): Problem[] {
  return [...packed.files].flatMap(([path, content]) => {
    const kind = secretIn(path, content);
    const before = previous?.files.get(path);
    if (kind === undefined || (before && secretIn(path, before))) return [];
    const message = `The tarball holds ${printable(path)}, which looks like ${kind}.`;
    return [{ message, hint: `Leave it out with "files" or .npmignore. ${WAY_OUT}` }];
  });
}

function describe(entries: readonly EntryPoint[]): string {
  return some(entries.map(({ field, path }) => `${printable(path)} (${field})`));
}
