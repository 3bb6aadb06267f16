import { expected, PropagateError } from "../errors";
import type { Package } from "../packages/package";
import { loadProject, type Project } from "../packages/project";
import { findPackage, matching } from "../packages/references";
import { forcedPairs, ignoredPackages, isOff, settingsResolver } from "../packages/settings";
import { makePlan, type PlanRequest } from "../plan/plan";
import { type Plan, toPlan } from "../plan/view";
import type { Prepared } from "../run/prepared";
import { assertPlanOptions, type PlanOptions } from "./options";

export type { PlanOptions };

/** A run needs more than a plan shows. Keeping that out of the plan keeps it out of what programs may rely on. */
const sources = new WeakMap<Plan, Prepared>();

/** Plans a propagation. It writes nothing and needs no network. */
export async function plan(options: PlanOptions): Promise<Plan> {
  try {
    return expose(await prepare(loadProject(options.cwd ?? process.cwd()), options));
  } catch (error) {
    throw expected(error);
  }
}

/** @internal */
export async function prepare(project: Project, options: PlanOptions): Promise<Prepared> {
  assertPlanOptions(options);
  const { config, packages } = project;
  const named = (options.origins ?? []).map((reference) => findPackage(project, reference));
  const excluded = (options.exclude ?? []).flatMap((reference) => allMeantBy(project, reference));
  const ignored = new Set([...ignoredPackages(project), ...excluded]);
  const changed = options.changed ? await (await import("./unreleased")).changedPackages(project, ignored) : undefined;
  const settingsOf = settingsResolver(project);

  const made = makePlan({
    packages,
    origins: [...named, ...(changed?.packages ?? [])],
    ignored,
    forced: forcedPairs(project),
    publishes: (pkg) => !isOff(settingsOf(pkg).shellCommands.publish),
    cycles:
      cyclePolicy(options) ??
      cyclePolicy({
        strict: config.strict && options.strict !== false,
        allowCycles: config.allowCycles && options.allowCycles !== false,
      }) ??
      "default",
    policy: {
      bump: options.bump,
      preid: options.preid,
      dependents: options.dependents ?? config.dependents,
      cascade: options.cascade ?? config.cascade,
      devRelease: options.devRelease ?? config.devRelease,
      catchUp: options.catchUp ?? false,
    },
  });
  const full = { ...made, warnings: [...project.warnings, ...(changed?.warnings ?? []), ...made.warnings] };
  return { project, plan: full, named: named.map(({ directory }) => directory) };
}

/** @internal */
export function expose(source: Prepared): Plan {
  const shown = toPlan(source.plan);
  sources.set(shown, source);
  return shown;
}

/** @internal */
export function sourceOf(shown: Plan): Prepared {
  const source = sources.get(shown);
  if (source) return source;
  throw new PropagateError(
    "usage",
    "This plan did not come from plan().",
    "Pass the very object that plan() returned, not a copy.",
  );
}

/** A mistyped exclusion is an error: it would release the very package that was to be left out. */
function allMeantBy(project: Project, reference: string): Package[] {
  const found = reference.startsWith(".") ? [] : matching(project, reference);
  return found.length > 0 ? found : [findPackage(project, reference)];
}

function cyclePolicy({ strict, allowCycles }: PlanOptions): PlanRequest["cycles"] | undefined {
  if (strict && allowCycles)
    throw new PropagateError("usage", '"strict" and "allowCycles" contradict each other.', "Keep one of them.");
  return strict ? "strict" : allowCycles ? "allow" : undefined;
}
