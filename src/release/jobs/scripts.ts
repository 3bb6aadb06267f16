import { manifestAt } from "../../managers/location";
import { scriptCommand, scriptEnvironment } from "../../managers/scripts";
import { hasScript, hasTests } from "../../packages/manifest";
import { isOff } from "../../packages/settings";
import type { Update } from "../../plan/update";
import { script } from "../../steps/script";
import type { Command } from "../../system/process";
import { shellCommand, withVariables } from "../../system/shell";
import { isNonEmpty, type RunContext, variablesOf } from "../context";
import { about, type JobContext, type JobMaker, pendingIn, question, reviewed } from "./job";

/** A build or a test. A follow-up releases nothing, so it has neither. */
export const scriptJob: JobMaker = (run, task) => {
  const step = task.name === "test" ? "test" : "build";
  const [update] = pendingIn(run, task);
  if (!update || update.followUp) return undefined;
  const command = step === "build" || isTested(run, update) ? commandFor(run, update, step) : undefined;
  if (!command) return undefined;
  const input = { command, cwd: run.targets.of(update.pkg).location.path };
  const description = script.describe(input);
  return {
    ...about(run, [update]),
    step,
    description,
    records: "both",
    questions: [question(run, [update], { task: step, step, description })],
    review: reviewed(run, task, [update], "build"),
    run: (tools) => script.run(input, tools).then(() => undefined),
  };
};

/**
 * Builds a workspace at its root, once for all members that have no build of their own. It does not ask: people pipe
 * their answers, and a further question would get the answer that was meant for the next.
 */
export const rootBuildJob: JobMaker = (run, task) => {
  const { targets } = run;
  const updates = pendingIn(run, task).filter((update) => {
    const { pkg, settings } = targets.of(update.pkg);
    return (
      pkg.workspace &&
      !update.followUp &&
      settings.shellCommands.build === undefined &&
      !commandFor(run, update, "build")
    );
  });
  if (!isNonEmpty(updates)) return undefined;
  const { location, scope } = targets.of(updates[0].pkg);
  const isScanned = run.project.packages.some(({ directory }) => directory === scope);
  const buildsAnyway = run.state
    .activeAmong(task.ids)
    .some(({ pkg, followUp }) => pkg.directory === scope && !followUp);
  const isTurnedOff = isScanned && isOff(targets.of({ directory: scope }).settings.shellCommands.build);
  if (buildsAnyway || isTurnedOff || !hasScript(manifestAt(location.rootPath), "build")) return undefined;

  const variables = { ...variablesOf(run, updates[0]), directory: location.rootPath };
  const input = { command: withVariables(scriptCommand(location.manager, "build"), variables), cwd: location.rootPath };
  return {
    ...about(run, updates),
    step: "build",
    description: `${script.describe(input)}, at the workspace's root`,
    records: "both",
    review: reviewed(run, task, updates, "root-build"),
    run: (tools) => script.run(input, tools).then(() => undefined),
  };
};

function isTested({ rehearsal, state, targets }: JobContext, { id, pkg, publish }: Update): boolean {
  if (rehearsal) return rehearsal.isTested(id);
  const { shellCommands, runTests } = targets.of(pkg).settings;
  if (shellCommands.test !== undefined) return true;
  // Tests can be turned on at a resume, when they can no longer stop what has gone out.
  const isOut = publish ? state.mayBePublished(id) : state.isPushed(id);
  return (runTests || state.runTests) && !isOut;
}

/** The configured command, else the package's script of that name. Nothing when the step is off or there is none. */
function commandFor(run: RunContext, update: Update, step: "build" | "test"): Command | undefined {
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
