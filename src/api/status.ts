import type { Project } from "../packages/project";
import { ignoredPackages } from "../packages/settings";
import { type Lagging, survey } from "../plan/survey";
import type { Held } from "../plan/update";
import type { Summary } from "../run/events";
import { statePaths } from "../run/journal/directory";
import { readProgress } from "../run/journal/journal";
import { isLocked } from "../run/journal/lock";
import { summarise } from "../run/summary";
import { findUnreleased, hasChanges } from "./unreleased";

/** What `status --json` prints. */
export interface Status {
  readonly formatVersion: 1;
  readonly unfinished: { readonly startedAt: string; readonly running: boolean; readonly summary: Summary } | null;
  readonly unreleased: readonly {
    readonly directory: string;
    readonly name: string | null;
    readonly version: string | null;
    readonly uncommitted: readonly string[];
    readonly commits: readonly string[];
  }[];
  /** Packages of which git cannot tell. */
  readonly unknown: readonly { readonly directory: string; readonly name: string | null; readonly reason: string }[];
  readonly lagging: readonly Lagging[];
  readonly held: readonly Held[];
}

export async function statusOf(project: Project): Promise<Status> {
  const paths = statePaths(project.root);
  const progress = readProgress(paths);
  const ignored = ignoredPackages(project);
  const { lagging, held } = survey(project.packages, ignored, []);
  const all = await findUnreleased(
    project,
    project.packages.filter((pkg) => pkg.version !== null && !ignored.has(pkg)),
  );
  return {
    formatVersion: 1,
    unfinished: progress
      ? { startedAt: progress.header.startedAt, running: isLocked(paths), summary: summarise(progress) }
      : null,
    unreleased: all.filter(hasChanges).map(({ pkg: { directory, name, version }, uncommitted, commits }) => ({
      directory,
      name,
      version,
      uncommitted,
      commits,
    })),
    unknown: all.flatMap(({ pkg: { directory, name }, doubt }) =>
      doubt === undefined ? [] : [{ directory, name, reason: doubt }],
    ),
    lagging,
    held,
  };
}
