// Version scripts run once, as they may append to a file or consume one. What they build is stale after an edit.
import { statSync } from "node:fs";
import { join, posix } from "node:path";
import { entryPointsOf } from "../../conventions/entry-points";
import type { JsonObject } from "../../files/json";
import { isBelow } from "../../git/git";
import { manifestAt } from "../../managers/location";
import type { Problem } from "../../managers/problem";
import { scriptLines } from "../../packages/manifest";
import { printable } from "../../text/printable";
import { some } from "../../text/words";
import type { Target } from "../../updates/targets";
import type { UpdateView } from "../../updates/update-view";

type Stamps = readonly { readonly file: string; readonly time: number }[];

const BUNDLE_FIELDS = ["module", "browser", "unpkg", "jsdelivr"];

const BUILD_OUTPUT = /(^|\/)(dist|build|out|bundles?|umd|cjs|esm)\/|(^|[./-])(min|bundle|umd)\.\w+$/;

const BUILDS_NOTHING_ELSE = /^(git\s|(npm|pnpm|yarn|bun)\s+(run\s+)?(build|test|lint)$)/;

/** The package's entry points that are on disk, each with the time of its last write. */
export function stampEntryPoints({ location }: Target): Stamps {
  const manifest = manifestAt(location.path);
  const named = [
    ...entryPointsOf(manifest).map(({ path }) => path),
    ...BUNDLE_FIELDS.map((field) => manifest[field]).filter((path) => typeof path === "string"),
    ...(manifest.main === undefined && manifest.exports === undefined ? ["index.js"] : []),
  ];
  const files = named.flatMap((path) => ["", ".js", "/index.js"].map((ending) => posix.normalize(path + ending)));
  return [...new Set(files)].flatMap((file) => {
    const time = timeOf(join(location.path, file));
    return time === undefined ? [] : [{ file, time }];
  });
}

/**
 * The entry points that the scripts have built, unless they only called the build, which the run repeats. A `tracked` one
 * is source that they stamp with the version, unless its path is that of a build's output.
 */
export function builtSince(
  before: Stamps,
  target: Target,
  names: readonly string[],
  tracked: readonly string[],
): Stamps {
  const manifest = manifestAt(target.location.path);
  const build = commandsOf(manifest, ["build"]);
  const isRepeated = (command: string): boolean => BUILDS_NOTHING_ELSE.test(command) || build.includes(command);
  const isBuiltByRun = build.length > 0 && target.settings.shellCommands.build === undefined;
  if (isBuiltByRun && commandsOf(manifest, names).every(isRepeated)) return [];
  const isSource = (file: string): boolean =>
    !BUILD_OUTPUT.test(file) &&
    tracked.some((path) => path === target.repository?.pathOf(join(target.location.path, file)));
  return stampEntryPoints(target).filter(
    (one) => !isSource(one.file) && !before.some(({ file, time }) => file === one.file && time === one.time),
  );
}

/** For entry points that nothing has written since the version scripts did, although the source has changed. */
export async function staleBuildProblem(update: UpdateView): Promise<Problem | undefined> {
  const stale = (update.output("version")?.built ?? [])
    .filter(({ file, time }) => timeOf(join(update.target.location.path, file)) === time)
    .map(({ file }) => printable(file));
  if (stale.length === 0 || !(await hasChangedSinceScripts(update))) return undefined;
  return {
    message: `Its version scripts wrote ${some(stale)} before its source changed, and they are not run twice.`,
    hint: "Build those files again yourself. If they are up to date as they are, touch them.",
  };
}

/** What else the scripts have built is not known, and neither is what a custom command or CI builds again. */
export async function notRepeatedNotice(update: UpdateView): Promise<string | undefined> {
  if (!update.isDone("version") || !(await hasChangedSinceScripts(update))) return undefined;
  return `${update.title}: its source has changed, but its version scripts are not run again. If they build anything, build that again yourself, or move it to the "build" script.`;
}

async function hasChangedSinceScripts(update: UpdateView): Promise<boolean> {
  const { repository, location } = update.target;
  if ((update.batch.source?.editedAt ?? 0) > update.task("version").order) return true;
  const [proposed, merged] = [update.request?.commit, update.mergedCommit];
  if (!repository || proposed === undefined || merged === undefined) return false;
  const directory = repository.pathOf(location.rootPath);
  return (await repository.filesBetween(proposed, merged)).some((path) => isBelow(directory, path));
}

function commandsOf(manifest: JsonObject, names: readonly string[]): string[] {
  return scriptLines(manifest, names)
    .flatMap((line) => line.split(/&&|;/))
    .map((command) => command.trim());
}

/** Nothing for what is no file, as a path below a file is not. */
function timeOf(path: string): number | undefined {
  try {
    const stats = statSync(path);
    return stats.isFile() ? stats.mtimeMs : undefined;
  } catch {
    return undefined;
  }
}
