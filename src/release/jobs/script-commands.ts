import { manifestAt } from "../../managers/location";
import { scriptCommand, scriptEnvironment } from "../../managers/scripts";
import { hasScript, hasTests } from "../../packages/manifest";
import { isOff } from "../../packages/settings";
import type { Update } from "../../plan/update";
import type { Command } from "../../system/process";
import { shellCommand, withVariables } from "../../system/shell";
import { type RunContext, variablesOf } from "../context";
import type { JobContext } from "./job";

/** An update, or a package as it is. */
export type Scripted = Pick<Update, "pkg" | "version">;

/** A follow-up releases nothing, and nor does an update of a lockfile. A rehearsal tries that one, like any dependent. */
export function isBuilt({ rehearsal }: JobContext, { followUp, refreshes }: Update): boolean {
  return !followUp && (!refreshes || rehearsal !== undefined);
}

export function isTested(run: JobContext, update: Update): boolean {
  if (run.rehearsal) return run.rehearsal.isTested(update.id);
  const { shellCommands, runTests } = run.targets.of(update.pkg).settings;
  // Tests can be turned on at a resume, when they can no longer stop what has gone out.
  return shellCommands.test !== undefined || ((runTests || run.state.runTests) && !isOut(run, update));
}

export function isOut({ state }: RunContext, { id, publish }: Update): boolean {
  return publish ? state.mayBePublished(id) : state.isPushed(id);
}

/** The configured command, else the package's script of that name. Nothing when the step is off or there is none. */
export function commandFor(run: RunContext, update: Scripted, step: "build" | "test"): Command | undefined {
  const { settings, location } = run.targets.of(update.pkg);
  const custom = settings.shellCommands[step];
  if (isOff(custom)) return undefined;
  const variables = variablesOf(run, update);
  if (custom === undefined) {
    const manifest = manifestAt(location.path);
    const exists = step === "test" ? hasTests(manifest) : hasScript(manifest, step);
    return exists ? withVariables(scriptCommand(location.manager, step), variables) : undefined;
  }
  const command = shellCommand(custom, variables);
  return { ...command, env: { ...scriptEnvironment(location.manager), ...command.env } };
}
