import { isObject, type JsonObject } from "../files/json";
import { plainVersion } from "../plan/version";
import { printable } from "../text/printable";
import { some } from "../text/words";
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
  const hint = "A script may have rewritten it, or the build has not copied it to publishConfig.directory.";
  return [
    { message: `The packed package.json says ${printable(found)}, where the plan has ${name}@${version}.`, hint },
  ];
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
