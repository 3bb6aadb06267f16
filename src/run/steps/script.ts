import { hasScript, readManifest } from "../../packages/manifest";
import { isOff } from "../../packages/settings";
import { scriptCommand } from "../../tools/managers";
import type { Command } from "../../tools/process";
import { describeCommand, shellCommand, type Variables, withVariables } from "../../tools/shell";
import type { Batch } from "../batches";
import { type Run, variablesIn } from "../context";
import { performRecorded } from "../perform";
import type { Place } from "../places";

/** Builds or tests each release of the batch, in order. A follow-up releases nothing, so it has neither step. */
export async function runScripts(run: Run, batch: Batch, step: "build" | "test"): Promise<void> {
  for (const id of batch.ids) {
    const update = run.progress.active(id);
    if (!update || update.followUp || run.progress.isOver(id, step)) continue;
    const place = run.placeOf(update.pkg);
    if (step === "test" && place.settings.shellCommands.test === undefined) continue;
    const command = scriptFor(place, step, variablesIn(run, update));
    if (!command) continue;
    await performRecorded(run, batch, {
      updates: [update],
      step,
      command: describeCommand(command),
      body: (job) => job.run(command, { cwd: place.pkg.path }),
    });
  }
}

/** The configured command, else the package's script of that name. Nothing when the step is off or there is none. */
export function scriptFor(
  { settings, pkg, site }: Place,
  step: "build" | "test",
  variables: Variables,
): Command | undefined {
  const custom = settings.shellCommands[step];
  if (custom !== undefined) return isOff(custom) ? undefined : shellCommand(custom, variables);
  if (!hasScript(readManifest(pkg.path, pkg.directory) ?? {}, step)) return undefined;
  return withVariables(scriptCommand(site.manager, step), variables);
}
