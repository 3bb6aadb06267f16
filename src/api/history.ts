import type { Histories } from "../git/histories";
import { repositoryRootFinder } from "../git/root";
import { titleOf } from "../packages/package";
import type { Project } from "../packages/project";
import { bumpOf } from "../plan/bumps";
import { plannedTag } from "../plan/habit";
import type { PlanRequest } from "../plan/plan";
import { commitLevelOf, shortfallsOf, shortfallWarnings } from "../plan/unreleased";
import type { FullPlan } from "../plan/update";
import { some } from "../text/words";

/** Gives the project's histories, the same at each call. Their code is loaded only where there is one to read. */
export function lazyHistories({ packages }: Project): () => Promise<Histories> {
  let loading: Promise<Histories> | undefined;
  return () => {
    loading ??= import("../git/histories").then(({ Histories }) => new Histories(packages, { env: process.env }));
    return loading;
  };
}

/**
 * Makes the plan, and adds what git says of its packages. Under `auto` their commits decide the bumps, and a larger bump
 * can reach further packages, so the plan is made again until all of them are read.
 */
export async function planWithHistory(
  project: Project,
  request: PlanRequest,
  named: readonly string[],
  histories: () => Promise<Histories>,
  makePlan: (request: PlanRequest) => FullPlan,
): Promise<FullPlan> {
  let plan = makePlan(request);
  if (!touchesRepository(project, plan)) return { ...plan, warnings: [...plan.warnings, ...autoWarnings(plan)] };

  const { HabitReader } = await import("../survey/habits");
  const reader = new HabitReader(project, await histories(), process.env);
  const { policy } = request;
  const isAuto = [policy.bump, policy.dependents, ...Object.values(policy.bumps ?? {})].includes("auto");
  while ((await reader.read(plan.updates)) && isAuto) {
    const levels = Object.entries(reader.ships).map(([directory, ships]) => [directory, commitLevelOf(ships)] as const);
    plan = makePlan({ ...request, policy: { ...policy, commitLevels: Object.fromEntries(levels.sort()) } });
  }
  const full = { ...plan, habits: reader.habits, ships: reader.ships, subjects: reader.subjects };
  const warnings = [
    ...[...reader.warnings].sort(),
    ...autoWarnings(full),
    ...(await tagWarnings(full)),
    ...shortfallWarnings(shortfallsOf(full, named)),
  ];
  return { ...full, warnings: [...plan.warnings, ...warnings] };
}

function touchesRepository({ packages }: Project, { updates }: FullPlan): boolean {
  const planned = new Set(updates.map(({ pkg }) => pkg.directory));
  const rootOf = repositoryRootFinder();
  return packages.some(({ directory, path }) => planned.has(directory) && rootOf(path) !== undefined);
}

function autoWarnings({ updates, policy, ships }: FullPlan): string[] {
  const unknown = updates.filter(
    (update) =>
      (update.origin ? bumpOf(update, policy) : policy.dependents) === "auto" &&
      update.version !== null &&
      !ships?.[update.pkg.directory]?.complete,
  );
  if (unknown.length === 0) return [];
  const titles = some(unknown.map(({ pkg }) => titleOf(pkg)));
  return [`The bump "auto" may be too small for ${titles}: git does not have all commits since the last release.`];
}

async function tagWarnings({ updates, habits }: FullPlan): Promise<string[]> {
  const { isTagName } = await import("../git/tags");
  const tags = updates.flatMap(({ pkg, version }) => plannedTag(habits?.[pkg.directory], version) ?? []);
  const invalid = [...new Set(tags)].filter((tag) => !isTagName(tag));
  return invalid.length === 0
    ? []
    : [`Git does not allow a tag named ${some(invalid)}. That stops a run: set "tagFormat".`];
}
