import type { RunOptions, SessionOptions, TrialResult } from "../engine/events";
import { expected, PropagateError } from "../errors";
import { loadProject, type Project } from "../packages/project";
import { type Planner, runTrial } from "../trial/trial";
import { ignoredOrExcluded } from "./exclusions";
import { assertPlanOptions, assertTrialOptions, type PlanOptions } from "./options";
import { findOrigins } from "./origins";
import { prepare } from "./plan";

export interface TrialOptions
  extends Omit<PlanOptions, "refresh" | "only">,
    Pick<RunOptions, "onEvent" | "signal" | "env" | "concurrency"> {
  /** The app's directory, from `cwd`. */
  readonly into: string;
}

/** Builds the origins and the packages between them and an app in copies, and installs them into its node_modules. */
export async function tryOut(options: TrialOptions): Promise<TrialResult> {
  assertTrialOptions(options);
  if (options.into === undefined)
    throw new PropagateError("usage", "No app to try the change in was given.", 'Name its directory in "into".');
  return tryOutIn(undefined, options);
}

/** @internal */
export async function tryOutIn(
  project: Project | undefined,
  options: TrialOptions & SessionOptions,
): Promise<TrialResult> {
  assertPlanOptions(options);
  try {
    return await runTrial(
      project ?? loadProject(options.cwd ?? process.cwd()),
      options.into,
      plannerFor(options),
      options,
    );
  } catch (error) {
    throw expected(error);
  }
}

function plannerFor(given: TrialOptions): Planner {
  const options = { ...given, refresh: false, only: undefined };
  return {
    async select(project) {
      const ignored = ignoredOrExcluded(project, options.exclude);
      if (!options.changed) return { ignored, origins: findOrigins(project, options.origins ?? [], ignored).packages };
      const found = (await prepare(project, options)).plan.origins.map(({ directory }) => directory);
      return { ignored, origins: project.packages.filter(({ directory }) => found.includes(directory)) };
    },
    plan: (project, leftOut) =>
      prepare(project, { ...options, exclude: [...(options.exclude ?? []), ...leftOut.map(({ path }) => path)] }),
  };
}
