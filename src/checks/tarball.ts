import { type EntryPoint, entryPointsOf, filesOfEntryPoint, isDefaultMain } from "../conventions/entry-points";
import { isObject, type JsonObject } from "../files/json";
import { secretIn } from "../files/secrets";
import type { Problem } from "../managers/problem";
import { entriesOf } from "../packages/manifest";
import { floorOf, isOpen } from "../plan/range";
import { parseSpecifier } from "../plan/specifier";
import { compareVersions, plainVersion } from "../plan/version";
import { printable } from "../text/printable";
import { some } from "../text/words";
import { type ComparisonFacts, compareWithPrevious, type TarballFindings } from "./comparison";
import { meets } from "./dangling";

export interface TarballFacts extends ComparisonFacts {
  /** Whether the directory that was packed has that file or directory. */
  readonly existsOnDisk: (path: string) => boolean;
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
  const named = entryPointFindings(facts);
  // Entry points that are named and missing would be reported a second time, as lost.
  const { problems, warnings } =
    named.problems.length > 0 ? { problems: [], warnings: [] } : compareWithPrevious(facts);
  return {
    problems: [
      ...identityProblems(facts),
      ...named.problems,
      ...problems.map(({ message, hint }) => ({ message, hint: `${hint} ${WAY_OUT}` })),
      ...bundleProblems(facts),
      ...secretProblems(facts),
    ],
    warnings: [...named.warnings, ...warnings],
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
  const rename = manifest.name === name ? "" : ' pnpm also takes the name from "publishConfig.name".';
  const hint = `A script may have rewritten it, or the build has not copied it to the directory that is packed.${rename}`;
  return [
    { message: `The packed package.json says ${printable(found)}, where the plan has ${name}@${version}.`, hint },
  ];
}

/** Finds the ranges from before the run in a manifest that the build wrote. Other differences are allowed. */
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
  const isThere = (entry: EntryPoint): boolean => filesOfEntryPoint(entry, packed.files).length > 0;
  const wasThere = (entry: EntryPoint): boolean =>
    previous !== undefined && filesOfEntryPoint(entry, previous.files).length > 0;
  const isLeftover = (entry: EntryPoint): boolean =>
    isDefaultMain(entry) && !isThere(entry) && !wasThere(entry) && !existsOnDisk(entry.path);
  const named = entryPointsOf(packed.manifest);
  // Without `main` or `exports`, Node loads index.js.
  const implied: EntryPoint[] = named.some(({ field }) => field === "main" || field === "exports")
    ? []
    : [{ field: "main", path: "index.js" }];
  const entries = [
    ...named.filter((entry) => !isLeftover(entry)),
    ...(named.length === 0 ? implied.filter(wasThere) : []),
  ];
  const missing = entries.filter((entry) => !isThere(entry));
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
