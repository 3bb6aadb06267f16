import { entryPointsOf, filesOf } from "../../checks/entry-points";
import type { Task } from "../../engine/workflow";
import { manifestAt } from "../../managers/location";
import { presentScripts, scriptCommand, scriptEnvironment } from "../../managers/scripts";
import { findPaths } from "../../packages/globs";
import { hasScript, hasTests } from "../../packages/manifest";
import { titleOf } from "../../packages/package";
import { isOff } from "../../packages/settings";
import type { Node } from "../../plan/relations";
import type { Update } from "../../plan/update";
import { script } from "../../steps/script";
import type { StepTools } from "../../steps/step";
import type { Command } from "../../system/process";
import { shellCommand, withVariables } from "../../system/shell";
import { some } from "../../text/words";
import { batchOf, isNonEmpty, type RunContext, variablesOf } from "../context";
import { siblingsToBuild } from "../graphs/siblings";
import type { Target } from "../targets";
import { about, type JobContext, type JobMaker, pendingIn, question, reviewed } from "./job";

/** An update, or a package as it is. */
type Scripted = Pick<Update, "pkg" | "version">;

/** The scripts besides the build and the test that a release runs after its install. */
const RELEASE_SCRIPTS = ["preversion", "version", "prepublishOnly", "prepack", "prepare"];

/** A build or a test. */
export const scriptJob: JobMaker = (run, task) => {
  const step = task.name === "test" ? "test" : "build";
  const [update] = pendingIn(run, task);
  if (!update || !isBuilt(run, update)) return undefined;
  const command = step === "build" || isTested(run, update) ? commandFor(run, update, step) : undefined;
  if (!command) return undefined;
  const input = { command, cwd: run.targets.of(update.pkg).location.path };
  const description = script.describe(input);
  const earlier = siblingsBefore(run, task, [update], "root-build");
  const siblings = siblingsBefore(run, task, [update], step).filter((one) => !earlier.includes(one));
  return {
    ...about(run, [update]),
    step,
    description,
    records: "both",
    questions: [question(run, [update], { task: step, step, description })],
    review: reviewed(run, task, [update], "build"),
    async run(tools) {
      await buildSiblings(run, siblings, tools);
      await script.run(input, tools);
      return undefined;
    },
  };
};

/**
 * Builds what the members need before their own builds: the workspace at its root, once for all that have no build of
 * their own, and then the siblings outside the plan. It does not ask: people pipe their answers, and a further question
 * would get the answer that was meant for the next.
 */
export const rootBuildJob: JobMaker = (run, task) => {
  const pending = pendingIn(run, task).filter(
    (update) => run.targets.of(update.pkg).pkg.workspace && isBuilt(run, update),
  );
  if (!isNonEmpty(pending)) return undefined;
  const isLeftToRoot = (update: Scripted): boolean =>
    run.targets.of(update.pkg).settings.shellCommands.build === undefined && !commandFor(run, update, "build");
  const users = pending.filter((update) => willRunScripts(run, update));
  const linked = siblingsBefore(run, task, users, "root-build");
  const siblings = linked.filter((sibling) => commandFor(run, asItIs(sibling), "build"));

  const rootBuild = rootBuildFor(run, task, pending[0]);
  const members = rootBuild ? pending.filter(isLeftToRoot) : [];
  // Many siblings have nothing to build, such as a shared configuration.
  const buildsSibling = rootBuild && linked.some((one) => isLeftToRoot(asItIs(one)) && lacksEntryPoint(one));
  const atRoot = members.length > 0 || buildsSibling ? rootBuild : undefined;
  const servesUsers = buildsSibling || siblings.length > 0;
  const updates = pending.filter((update) => members.includes(update) || (servesUsers && users.includes(update)));
  if (!isNonEmpty(updates)) return undefined;

  const parts = [
    ...(atRoot ? [`${script.describe(atRoot)}, at the workspace's root`] : []),
    ...(siblings.length > 0 ? [`linked siblings: ${some(siblings.map(({ pkg }) => titleOf(pkg)))}`] : []),
  ];
  return {
    ...about(run, updates),
    step: "build",
    description: parts.join("; "),
    records: "both",
    review: reviewed(run, task, updates, members.length > 0 ? "root-build" : "build"),
    async run(tools) {
      if (atRoot) await script.run(atRoot, tools);
      await buildSiblings(run, siblings, tools);
      return undefined;
    },
  };
};

/** Nothing where the root has no build, or has it in its own turn. */
function rootBuildFor(run: JobContext, task: Task, member: Update): { command: Command; cwd: string } | undefined {
  const { targets } = run;
  const { location, scope } = targets.of(member.pkg);
  const isScanned = run.project.packages.some(({ directory }) => directory === scope);
  const buildsAnyway = run.state
    .activeAmong(task.ids)
    .some((update) => update.pkg.directory === scope && isBuilt(run, update));
  const isTurnedOff = isScanned && isOff(targets.of({ directory: scope }).settings.shellCommands.build);
  if (buildsAnyway || isTurnedOff || !hasScript(manifestAt(location.rootPath), "build")) return undefined;
  const variables = { ...variablesOf(run, member), directory: location.rootPath };
  return { command: withVariables(scriptCommand(location.manager, "build"), variables), cwd: location.rootPath };
}

/** The siblings outside the plan that can be built by the time of that task. A rehearsal has them in its plan. */
function siblingsBefore(
  run: JobContext,
  task: Task,
  users: readonly Update[],
  moment: "root-build" | "build" | "test",
): Target[] {
  const { state, targets } = run;
  const first = users[0] && targets.of(users[0].pkg);
  if (run.rehearsal || !first?.pkg.workspace) return [];
  const nodeOf = ({ pkg }: Update): Node => targets.of(pkg).node;
  const batch = state.activeAmong(batchOf(run, task)).filter((update) => isBuilt(run, update));
  const isUnbuilt = (update: Update): boolean =>
    moment === "root-build" ||
    (moment === "build" &&
      (users.includes(update) ||
        (!state.isOver(update.id, "build") && hasScript(targets.of(update.pkg).manifest, "build"))));
  const members = {
    root: targets.graph.nodes.find(({ pkg }) => pkg.directory === first.scope),
    planned: new Set([...batch, ...state.updates.filter(({ id }) => state.isDone(id, "build"))].map(nodeOf)),
    unbuilt: batch.filter(isUnbuilt).map(nodeOf),
  };
  return siblingsToBuild(users.map(nodeOf), members).map(({ pkg }) => targets.of(pkg));
}

async function buildSiblings(run: RunContext, siblings: readonly Target[], tools: StepTools): Promise<void> {
  const changed = await siblings[0]?.repository?.changedPathsByOwner();
  for (const sibling of siblings) {
    const command = commandFor(run, asItIs(sibling), "build");
    if (!command) continue;
    const title = titleOf(sibling.pkg);
    if (changed?.has(sibling.pkg) && sibling.pkg.directory !== sibling.scope)
      tools.notice(`${title} is built for its siblings with uncommitted changes, which their release does not commit.`);
    const hint = `That is the build of the linked sibling ${title}. Fix it, or list it under "ignoredBuilds" to use what it last built.`;
    await script.run({ command, cwd: sibling.location.path, hint }, tools);
  }
}

function asItIs({ pkg }: Target): Scripted {
  return { pkg, version: null };
}

function lacksEntryPoint({ manifest, location }: Target): boolean {
  const entryPoints = entryPointsOf(manifest);
  if (entryPoints.length === 0) return false;
  const files = new Map(findPaths(["**"], { cwd: location.path, dot: true }).map((file) => [file, true]));
  return entryPoints.some((entryPoint) => filesOf(entryPoint, files).length === 0);
}

function willRunScripts(run: JobContext, update: Update): boolean {
  if (isOut(run, update) || run.state.isOver(update.id, "build") || run.state.isDone(update.id, "pack")) return false;
  return (
    commandFor(run, update, "build") !== undefined ||
    (isTested(run, update) && commandFor(run, update, "test") !== undefined) ||
    presentScripts(run.targets.of(update.pkg).location, RELEASE_SCRIPTS).length > 0
  );
}

/** A follow-up releases nothing, and nor does an update of a lockfile. A rehearsal tries that one, like any dependent. */
function isBuilt({ rehearsal }: JobContext, { followUp, refreshes }: Update): boolean {
  return !followUp && (!refreshes || rehearsal !== undefined);
}

function isTested(run: JobContext, update: Update): boolean {
  if (run.rehearsal) return run.rehearsal.isTested(update.id);
  const { shellCommands, runTests } = run.targets.of(update.pkg).settings;
  // Tests can be turned on at a resume, when they can no longer stop what has gone out.
  return shellCommands.test !== undefined || ((runTests || run.state.runTests) && !isOut(run, update));
}

function isOut({ state }: RunContext, { id, publish }: Update): boolean {
  return publish ? state.mayBePublished(id) : state.isPushed(id);
}

/** The configured command, else the package's script of that name. Nothing when the step is off or there is none. */
function commandFor(run: RunContext, update: Scripted, step: "build" | "test"): Command | undefined {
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
