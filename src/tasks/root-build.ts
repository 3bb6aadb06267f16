import { entryPointsOf, filesOfEntryPoint, isDefaultMain } from "../conventions/entry-points";
import { execOrFail } from "../engine/step-tools";
import { manifestAt } from "../managers/location";
import { presentScripts, scriptCommand } from "../managers/scripts";
import { findPaths } from "../packages/globs";
import { hasScript } from "../packages/manifest";
import { titleOf } from "../packages/package";
import { isOff } from "../packages/settings";
import type { Command } from "../system/process";
import { describeCommand, withVariables } from "../system/shell";
import { isNonEmpty } from "../text/lists";
import { some } from "../text/words";
import { commandFor, hasGoneOut, isBuilt, isTested } from "../updates/scripts";
import type { Target } from "../updates/targets";
import type { UpdateView } from "../updates/update-view";
import { buildSiblings, siblingBuild, siblingsBefore } from "./shared/building";
import { buildKey, isBuildDisplaced } from "./shared/keys";
import { pendingIn, type TaskType, type TaskView } from "./task";

declare module "../journal/records" {
  interface TaskOutputs {
    "root-build": undefined;
  }
}

/** The scripts besides the build and the test that a release runs after its install. */
const RELEASE_SCRIPTS = ["preversion", "version", "prepublishOnly", "prepack", "prepare"];

const INDEX_SOURCE = /^(index\.([cm]?tsx?|jsx)|src\/.*\.[cm]?[jt]sx?)$/;

/**
 * Builds what the members need before their own builds: the workspace at its root, once for all that have no build of
 * their own, and then the siblings outside the plan. It does not ask: people pipe their answers, and a further question
 * would get the answer that was meant for the next.
 */
export const rootBuildTask: TaskType<"root-build"> = {
  shownAs: "build",
  records: "both",
  key: buildKey,
  isDisplaced: isBuildDisplaced,
  work(task) {
    const { batch } = task;
    const pending = pendingIn(task).filter((update) => update.target.pkg.workspace && isBuilt(update));
    if (!isNonEmpty(pending)) return undefined;
    const isLeftToRoot = (target: Target): boolean =>
      target.settings.shellCommands.build === undefined && !siblingBuild(batch, target);

    const users = pending.filter(willRunScripts);
    const linked = siblingsBefore(users, "root-build");
    const siblings = linked.filter((sibling) => siblingBuild(batch, sibling));
    const rootBuild = rootBuildFor(task, pending[0]);
    const members = rootBuild ? pending.filter(({ target }) => isLeftToRoot(target)) : [];
    // Many siblings have nothing to build, such as a shared configuration.
    const buildsSibling = rootBuild && linked.some((one) => isLeftToRoot(one) && lacksEntryPoint(one));
    const atRoot = members.length > 0 || buildsSibling ? rootBuild : undefined;
    const servesUsers = buildsSibling || siblings.length > 0;
    const updates = pending.filter((update) => members.includes(update) || (servesUsers && users.includes(update)));
    if (!isNonEmpty(updates)) return undefined;

    const parts = [
      ...(atRoot ? [`${describeCommand(atRoot)}, at the workspace's root`] : []),
      ...(siblings.length > 0 ? [`linked siblings: ${some(siblings.map(({ pkg }) => titleOf(pkg)))}`] : []),
    ];
    return {
      updates,
      description: parts.join("; "),
      needsCurrentWork: true,
      writes: members.length > 0 ? "workspace" : "source",
      async run(tools) {
        if (atRoot) await execOrFail(tools, atRoot, { cwd: updates[0].target.location.rootPath });
        await buildSiblings(batch, siblings, tools);
      },
    };
  },
};

/** Nothing where the root has no build, or has it in its own turn. */
function rootBuildFor({ updates }: TaskView, member: UpdateView): Command | undefined {
  const { location, scope } = member.target;
  const isScanned = member.graph.nodes.some(({ pkg }) => pkg.directory === scope);
  const buildsAnyway = updates.some((update) => update.isActive && update.pkg.directory === scope && isBuilt(update));
  const isTurnedOff = isScanned && isOff(member.targetOf(scope).settings.shellCommands.build);
  if (buildsAnyway || isTurnedOff || !hasScript(manifestAt(location.rootPath), "build")) return undefined;
  return withVariables(scriptCommand(location.manager, "build"), { ...member.variables, directory: location.rootPath });
}

function lacksEntryPoint({ manifest, location }: Target): boolean {
  const entryPoints = entryPointsOf(manifest);
  if (entryPoints.length === 0) return false;
  const files = new Map(findPaths(["**"], { cwd: location.path, dot: true }).map((file) => [file, true]));
  // With a source to build it from, an index.js is meant.
  const hasSource = [...files.keys()].some((file) => INDEX_SOURCE.test(file));
  return entryPoints.some((one) => filesOfEntryPoint(one, files).length === 0 && (hasSource || !isDefaultMain(one)));
}

function willRunScripts(update: UpdateView): boolean {
  if (hasGoneOut(update) || update.isOver("build") || update.isDone("pack")) return false;
  return (
    commandFor(update, "build") !== undefined ||
    (isTested(update) && commandFor(update, "test") !== undefined) ||
    presentScripts(update.target.location, RELEASE_SCRIPTS).length > 0
  );
}
