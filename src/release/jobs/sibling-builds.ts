import type { Task } from "../../engine/workflow";
import { hasScript } from "../../packages/manifest";
import { type Package, titleOf } from "../../packages/package";
import type { Node } from "../../plan/relations";
import type { Update } from "../../plan/update";
import { script } from "../../steps/script";
import type { StepTools } from "../../steps/step";
import { batchOf, type RunContext } from "../context";
import { siblingsToBuild } from "../graphs/siblings";
import { keepingOverwritten } from "../overwritten";
import type { Target } from "../targets";
import type { JobContext } from "./job";
import { commandFor, isBuilt, type Scripted } from "./script-commands";

/** The siblings outside the plan that can be built by the time of that task. A rehearsal has them in its plan. */
export function siblingsBefore(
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

export async function buildSiblings(run: RunContext, siblings: readonly Target[], tools: StepTools): Promise<void> {
  const changed = await siblings[0]?.repository?.changedPathsByOwner();
  for (const sibling of siblings) {
    const command = commandFor(run, asItIs(sibling), "build");
    if (!command) continue;
    const title = titleOf(sibling.pkg);
    if (changed?.has(sibling.pkg) && sibling.pkg.directory !== sibling.scope)
      tools.notice(`${title} is built for its siblings with uncommitted changes, which their release does not commit.`);
    const hint = `That is the build of the linked sibling ${title}. Fix it, or list it under "ignoredBuilds" to use what it last built.`;
    await buildUnasked(run, sibling, `The build of ${title}`, tools, () =>
      script.run({ command, cwd: sibling.location.path, hint }, tools),
    );
  }
}

/** Nobody has agreed to this build, so no uncommitted work in the workspace may be lost to it. */
export async function buildUnasked(
  run: RunContext,
  { repository: git, pkg }: Target,
  by: string,
  tools: StepTools,
  build: () => Promise<unknown>,
): Promise<unknown> {
  if (!git) return build();
  // Other batches may be writing to their own packages meanwhile.
  const isElsewhere = (owner: Package | undefined): boolean =>
    owner?.workspace !== pkg.workspace && run.state.updates.some((one) => one.pkg.directory === owner?.directory);
  const paths = [...(await git.changedPathsByOwner())].flatMap(([owner, own]) => (isElsewhere(owner) ? [] : own));
  return keepingOverwritten(run, { git, paths, by }, tools, build);
}

export function asItIs({ pkg }: Target): Scripted {
  return { pkg, version: null };
}
