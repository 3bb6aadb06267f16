// The rows of tasks that the strategies put together in different ways.
import type { TaskName } from "../../journal/records";
import { isDev } from "../../plan/relations";
import type { Change, Update } from "../../plan/update";
import { buildOrderOf } from "./build-order";
import type { Lane } from "./builder";

export function addSaves(lane: Lane): void {
  for (const id of lane.ids) lane.add("save", [id], lane.repositoryLock([id]));
}

/** Waits for what the install needs. A linked sibling is on disk already. */
export function addPolls(lane: Lane, name: "poll" | "poll-published"): void {
  for (const update of lane.updates) addPoll(lane, name, update, ({ linked }) => !linked);
}

/** Waits for the siblings that the published package needs at run time. */
export function addSiblingPoll(lane: Lane, update: Update): void {
  addPoll(lane, "poll-siblings", update, (change) => change.linked && !isDev(change));
}

/** One install for the batch; one for each command, should its members have different ones. */
export function addInstalls(lane: Lane, name: "install" | "update-lockfile", needs: readonly number[] = []): void {
  for (const ids of lane.groupedBy(({ installCommand }) => installCommand)) {
    const isAlone = ids.some((id) => lane.graph.input.shapeOf(id).installsAlone);
    lane.add(name, ids, { needs, lock: isAlone ? { key: "the cache of Yarn 1", span: "task" } : undefined });
  }
}

/**
 * A member's version scripts come just before its build: that may read what they write, and they may need its siblings built.
 * Gives the order of the builds. Packing follows it, as a packing script may be what builds a member.
 */
export function addBuilds(lane: Lane): readonly number[] {
  const { shapeOf } = lane.graph.input;
  const addVersion = (id: number): void => {
    if (shapeOf(id).hasVersionScripts) lane.add("version", [id], lane.repositoryLock([id]));
  };
  const { ids, lateRoot } = buildOrderOf(lane);
  for (const id of ids) if (!shapeOf(id).hasOwnBuild) addVersion(id);
  // A root that is among the task's updates is left to build in its own turn.
  lane.add(
    "root-build",
    lane.ids.filter((id) => id !== lateRoot),
  );
  for (const id of ids) {
    if (shapeOf(id).hasOwnBuild) addVersion(id);
    lane.add("build", [id]);
  }
  return ids;
}

/**
 * One commit for the members whose git step is built in, and a custom command in each of the others. The batch has its
 * repository from the commit to the push, so that another push cannot carry a commit that is not inspected yet.
 */
export function addGit(lane: Lane, beforePush: (ids: readonly number[]) => void = () => {}): void {
  const builtIn = withBuiltInGit(lane);
  const groups = lane.groupedBy(({ repository }) => repository, builtIn);
  for (const ids of groups) {
    lane.add("commit", ids, lane.repositoryLock(ids, "from"));
    for (const id of ids.filter((one) => lane.graph.input.shapeOf(one).hasPostversion))
      lane.add("postversion", [id], lane.repositoryLock(ids, "from"));
  }
  beforePush(builtIn);
  const built = lane.end;
  for (const ids of groups) {
    if (goesByRequest(lane, ids)) {
      lane.add("request", ids, lane.repositoryLock(ids, "until"));
      lane.add("merge", ids);
      lane.add("checkout-merge", ids, lane.repositoryLock(ids, "from"));
    }
    // After a merge the tasks before the request are gone through again.
    lane.add("push", ids, { ...lane.repositoryLock(ids, goesByRequest(lane, ids) ? "from" : "until"), needs: built });
  }
  for (const id of lane.ids.filter((one) => !builtIn.includes(one)))
    lane.add("custom-git", [id], lane.repositoryLock([id]));
}

export function addPublish(lane: Lane, update: Update): void {
  addSiblingPoll(lane, update);
  lane.add("upload", [update.id]);
  lane.add("postpublish", [update.id]);
  lane.addBackground("confirm", [update.id]);
}

/** What follows a batch's publishes: the forge's releases, and the wait for those that a bot makes. */
export function addAfterwards(lane: Lane): void {
  // Until here the checkout stays on the merged commit, as a publish may pack from it.
  for (const ids of lane.groupedBy(({ repository }) => repository))
    if (goesByRequest(lane, ids)) lane.add("end", [], lane.repositoryLock(ids, "until"));
  if (lane.ids.some((id) => lane.graph.input.shapeOf(id).hasForgeRelease)) lane.add("forge-release");
  for (const { id } of lane.updates.filter(({ byBot, version }) => byBot && version !== null)) {
    lane.add("bot-release", [id]);
    lane.add("take-bot-version", [id]);
  }
}

export function withBuiltInGit(lane: Lane): number[] {
  return lane.ids.filter((id) => lane.graph.input.shapeOf(id).hasBuiltInGit);
}

function goesByRequest({ graph }: Lane, ids: readonly number[]): boolean {
  return ids.some((id) => graph.input.shapeOf(id).goesByRequest);
}

/** Whoever uploaded a version is waiting for it already, and one asker is enough for a slow registry. */
function addPoll(lane: Lane, name: TaskName, { id, changes }: Update, isAwaited: (change: Change) => boolean): void {
  const { graph } = lane;
  const targets = graph.input.shapeOf(id).hasBuiltInPoll ? changes.filter(isAwaited).map(({ target }) => target) : [];
  lane.add(name, [id], { needs: graph.findByDirectory("confirm", targets) });
}
