import { existsSync } from "node:fs";
import type { Summary } from "../engine/events";
import { Histories } from "../git/histories";
import { subjectsOf } from "../git/history";
import { statePaths } from "../journal/directory";
import { isLocked } from "../journal/lock";
import type { Package } from "../packages/package";
import type { Project } from "../packages/project";
import { findPackage } from "../packages/references";
import { ignoredPackages } from "../packages/settings";
import { type Lagging, survey } from "../plan/survey";
import type { Held } from "../plan/update";
import { findUnreleased, hasChanges, publishedPartOf, type Unreleased } from "../survey/unreleased";

interface Named {
  readonly directory: string;
  readonly name: string | null;
}

/** What `status --json` prints. */
export interface Status {
  readonly formatVersion: 1;
  readonly unfinished: { readonly startedAt: string; readonly running: boolean; readonly summary: Summary } | null;
  readonly unreleased: readonly (Named & {
    readonly version: string | null;
    readonly uncommitted: readonly string[];
    readonly commits: readonly string[];
  })[];
  /** Commits that set a version, and that no remote is known to have. */
  readonly unpushed: readonly (Named & { readonly version: string; readonly commit: string })[];
  /** Packages of which git cannot tell. */
  readonly unknown: readonly (Named & { readonly reason: string })[];
  readonly lagging: readonly Lagging[];
  readonly held: readonly Held[];
}

/** How much a status that is not `complete` has left out. */
export interface Skipped {
  readonly privatePackages: number;
  /** Those that touch nothing published. */
  readonly commits: number;
}

export interface StatusOptions {
  /** Only this package, which may be private or ignored, and the ranges that it has or that name it. */
  readonly reference: string | undefined;
  readonly complete: boolean;
}

export async function statusOf(
  project: Project,
  { reference, complete }: StatusOptions,
): Promise<{ status: Status; skipped: Skipped }> {
  const only = reference === undefined ? undefined : findPackage(project, reference);
  const paths = statePaths(project.root);
  const run = existsSync(paths.journal) ? (await import("../release/summary")).unfinishedRun(paths) : undefined;
  const ignored = ignoredPackages(project);
  if (only) ignored.delete(only);
  const { lagging, held } = survey(project.packages, ignored, [], only);
  const isDue = (pkg: Package): boolean => pkg.version !== null && !ignored.has(pkg) && (!only || pkg === only);
  const all = await findUnreleased(
    new Histories(project.packages, { env: process.env }),
    project.packages.filter(isDue),
  );
  const listed = all.filter(({ pkg }) => complete || only || !pkg.private);
  const shown = complete ? listed : listed.map(publishedPartOf);

  const status: Status = {
    formatVersion: 1,
    unfinished: run ? { startedAt: run.startedAt, running: isLocked(paths), summary: run.summary } : null,
    unreleased: shown.filter(hasChanges).map((one) => ({
      ...named(one),
      version: one.pkg.version,
      uncommitted: one.uncommitted,
      commits: subjectsOf(one),
    })),
    unpushed: shown.flatMap((one) => (one.unpushed ? [{ ...named(one), ...one.unpushed }] : [])),
    unknown: shown.flatMap((one) => (one.doubt === undefined ? [] : [{ ...named(one), reason: one.doubt }])),
    lagging,
    held,
  };
  const privatePackages = all.filter(hasNews).length - listed.filter(hasNews).length;
  return { status, skipped: { privatePackages, commits: countCommits(listed) - countCommits(shown) } };
}

function hasNews(one: Unreleased): boolean {
  return hasChanges(one) || one.unpushed !== undefined;
}

function named({ pkg: { directory, name } }: Unreleased): Named {
  return { directory, name };
}

function countCommits(list: readonly Unreleased[]): number {
  return new Set(list.flatMap(({ commits }) => commits.map(({ commit }) => commit))).size;
}
