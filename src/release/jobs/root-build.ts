import { entryPointsOf, filesOfEntryPoint, isDefaultMain } from "../../checks/entry-points";
import type { Task } from "../../engine/workflow";
import { manifestAt } from "../../managers/location";
import { presentScripts, scriptCommand } from "../../managers/scripts";
import { findPaths } from "../../packages/globs";
import { hasScript } from "../../packages/manifest";
import { titleOf } from "../../packages/package";
import { isOff } from "../../packages/settings";
import type { Update } from "../../plan/update";
import { script } from "../../steps/script";
import type { Command } from "../../system/process";
import { withVariables } from "../../system/shell";
import { some } from "../../text/words";
import { isNonEmpty, variablesOf } from "../context";
import type { Target } from "../targets";
import { about, type JobContext, type JobMaker, pendingIn, reviewed } from "./job";
import { commandFor, isBuilt, isOut, isTested, type Scripted } from "./script-commands";
import { asItIs, buildSiblings, buildUnasked, siblingsBefore } from "./sibling-builds";

/** The scripts besides the build and the test that a release runs after its install. */
const RELEASE_SCRIPTS = ["preversion", "version", "prepublishOnly", "prepack", "prepare"];
const INDEX_SOURCE = /^(index\.([cm]?tsx?|jsx)|src\/.*\.[cm]?[jt]sx?)$/;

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
      const member = run.targets.of(updates[0].pkg);
      if (atRoot) await buildUnasked(run, member, "The workspace's build", tools, () => script.run(atRoot, tools));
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

function lacksEntryPoint({ manifest, location }: Target): boolean {
  const entryPoints = entryPointsOf(manifest);
  if (entryPoints.length === 0) return false;
  const files = new Map(findPaths(["**"], { cwd: location.path, dot: true }).map((file) => [file, true]));
  // With a source to build it from, an index.js is meant.
  const hasSource = [...files.keys()].some((file) => INDEX_SOURCE.test(file));
  return entryPoints.some((one) => filesOfEntryPoint(one, files).length === 0 && (hasSource || !isDefaultMain(one)));
}

function willRunScripts(run: JobContext, update: Update): boolean {
  if (isOut(run, update) || run.state.isOver(update.id, "build") || run.state.isDone(update.id, "pack")) return false;
  return (
    commandFor(run, update, "build") !== undefined ||
    (isTested(run, update) && commandFor(run, update, "test") !== undefined) ||
    presentScripts(run.targets.of(update.pkg).location, RELEASE_SCRIPTS).length > 0
  );
}
