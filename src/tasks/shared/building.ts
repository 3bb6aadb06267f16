import { execOrFail } from "../../engine/step-tools";
import { within } from "../../files/paths";
import { hasScript } from "../../packages/manifest";
import { titleOf } from "../../packages/package";
import type { Node } from "../../plan/relations";
import type { Command } from "../../system/process";
import { describeCommand } from "../../system/shell";
import type { BatchView } from "../../updates/batch-view";
import { commandFor, isBuilt, isTested } from "../../updates/scripts";
import type { Target } from "../../updates/targets";
import type { UpdateView } from "../../updates/update-view";
import { pendingIn, type TaskTools, type TaskView, type Work } from "../task";
import { stepQuestion } from "./questions";
import { siblingsToBuild } from "./siblings";

/** The package's build or its test, after the siblings outside the plan that can only be built by then. */
export function scriptWork(task: TaskView, step: "build" | "test"): Work<undefined> | undefined {
  const [update] = pendingIn(task);
  if (!update || !isBuilt(update) || (step === "test" && !isTested(update))) return undefined;
  const command = commandFor(update, step);
  if (!command) return undefined;

  const description = describeCommand(command);
  const earlier = siblingsBefore([update], "root-build");
  const siblings = siblingsBefore([update], step).filter((one) => !earlier.includes(one));
  const buildsSiblings = siblings.some((sibling) => siblingBuild(task.batch, sibling));
  return {
    updates: [update],
    description,
    questions: [stepQuestion([update], { task: step, step, description })],
    needsCurrentWork: true,
    writes: step === "build" ? "source" : "nothing",
    keepsToMember: !buildsSiblings,
    async run(tools) {
      await buildSiblings(task.batch, siblings, tools);
      await execOrFail(tools, command, { cwd: update.target.location.path });
    },
  };
}

/** The siblings outside the plan that can be built by the time of that task. A rehearsal has them in its plan. */
export function siblingsBefore(users: readonly UpdateView[], moment: "root-build" | "build" | "test"): Target[] {
  const [first] = users;
  if (!first || first.options.rehearsal || !first.target.pkg.workspace) return [];
  const { batch, graph } = first;
  const nodeOf = ({ target }: UpdateView): Node => target.node;
  const built = batch.active.filter(isBuilt);
  const planned = new Set([...built, ...batch.workspaceUpdates.filter((update) => update.isDone("build"))].map(nodeOf));
  const root = graph.nodes.find(({ pkg }) => pkg.directory === batch.scope);
  // A release of the whole workspace has no siblings to look for.
  const isMemberInPlan =
    batch.place.layout.members.length <= planned.size - Number(root !== undefined && planned.has(root));
  if (isMemberInPlan && !(root && !planned.has(root) && root.usedBy.length > 0)) return [];

  const isUnbuilt = (update: UpdateView): boolean =>
    moment === "root-build" ||
    (moment === "build" &&
      (users.includes(update) || (!update.isOver("build") && hasScript(update.target.manifest, "build"))));
  const members = { root, planned, unbuilt: built.filter(isUnbuilt).map(nodeOf) };
  return siblingsToBuild(users.map(nodeOf), members).map(({ pkg }) => first.targetOf(pkg.directory));
}

export function siblingBuild(batch: BatchView, target: Target): Command | undefined {
  return commandFor({ target, variables: batch.variablesOf(target) }, "build");
}

export async function buildSiblings(batch: BatchView, siblings: readonly Target[], tools: TaskTools): Promise<void> {
  for (const sibling of siblings) {
    const command = siblingBuild(batch, sibling);
    if (!command) continue;
    const title = titleOf(sibling.pkg);
    const before = tools.watch?.before;
    const directory = within(batch.place.path, sibling.location.path);
    if (before?.inGit && directory !== "" && before.parts.get(directory)?.uncommitted.size)
      tools.notice(`${title} is built for its siblings with uncommitted changes, which their release does not commit.`);
    const hint = `That is the build of the linked sibling ${title}. Fix it, or list it under "ignoredBuilds" to use what it last built.`;
    await execOrFail(tools, command, { cwd: sibling.location.path }, () => hint);
  }
}
