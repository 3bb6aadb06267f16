// Which of a package's scripts an update runs.
import { manifestAt } from "../managers/location";
import type { Managers } from "../managers/managers";
import { scriptCommand, scriptEnvironment } from "../managers/scripts";
import { hasScript, hasTests } from "../packages/manifest";
import { isOff } from "../packages/settings";
import type { Update } from "../plan/update";
import type { Command } from "../system/process";
import { shellCommand, withVariables } from "../system/shell";
import type { Progress } from "./progress";
import type { Target } from "./targets";
import type { UpdateView } from "./update-view";

/** A follow-up releases nothing, and nor does an update of a lockfile. A rehearsal tries that one, like any dependent. */
export function isBuilt({ followUp, refreshes, options }: UpdateView): boolean {
  return !followUp && (!refreshes || options.rehearsal !== undefined);
}

export function isTested(update: UpdateView): boolean {
  const { options, target, id } = update;
  if (options.rehearsal) return options.rehearsal.isTested(id);
  const { shellCommands, runTests } = target.settings;
  // Tests can be turned on at a resume, when they can no longer stop what has gone out.
  return shellCommands.test !== undefined || ((runTests || options.runTests) && !hasGoneOut(update));
}

export function hasGoneOut(update: Progress): boolean {
  return update.publish ? update.mayBePublished : update.isPushed;
}

/** The configured command, else the package's script of that name. Nothing when the step is off or there is none. */
export function commandFor(
  { target, variables }: Pick<UpdateView, "target" | "variables">,
  step: "build" | "test",
): Command | undefined {
  const { settings, location } = target;
  const custom = settings.shellCommands[step];
  if (isOff(custom)) return undefined;
  if (custom === undefined) {
    const manifest = manifestAt(location.path);
    const exists = step === "test" ? hasTests(manifest) : hasScript(manifest, step);
    return exists ? withVariables(scriptCommand(location.manager, step), variables) : undefined;
  }
  const command = shellCommand(custom, variables);
  return { ...command, env: { ...scriptEnvironment(location.manager), ...command.env } };
}

export async function runsPostversion(update: Update, target: Target, managers: Managers): Promise<boolean> {
  const { settings, location, manifest } = target;
  return (
    settings.postversion &&
    hasScript(manifest, "postversion") &&
    isVersioned(update, target) &&
    !(await managers.settings.read({ location })).ignoresScripts
  );
}

/** Once the commit may have gone out, it is too late to amend it. */
export function isPostversionDue(update: Progress): boolean {
  const mayBeOut = update.wasStarted("push") || update.request || update.mayBePublished;
  return !mayBeOut && !update.isDone("postversion");
}

/** Whether the built-in git step gives it a new version. One that is released as it stands has had its scripts. */
export function isVersioned({ pkg, version, byBot }: Update, { settings }: Target): boolean {
  return version !== null && version !== pkg.version && !byBot && settings.shellCommands.git === undefined;
}
