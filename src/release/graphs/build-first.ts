import { NO_BATCH, type Task } from "../../engine/workflow";
import type { TaskName } from "../../journal/records";
import { GraphBuilder, type GraphInput, type Lane } from "./builder";
import {
  addAfterwards,
  addBuilds,
  addGit,
  addInstalls,
  addPolls,
  addPublish,
  addSaves,
  addSiblingPoll,
  withBuiltInGit,
} from "./parts";

/** The updates that are committed and uploaded all at once, before any is released. */
export interface Ahead {
  readonly ids: readonly number[];
  /** Those that were meant to, whose commits may have been made. */
  readonly committed: readonly number[];
  /** Whether they are staged, or else uploaded under the pending dist-tag. */
  readonly stages: boolean;
}

/**
 * Everything is built, and then the gate asks once. After it the batches are released in order. With nothing `ahead`,
 * this is `build-first`; otherwise it is `together` or `staged`.
 */
export function buildFirstTasks(input: GraphInput, ahead: Ahead): Task<TaskName>[] {
  const graph = new GraphBuilder(input);
  const { batches } = input;
  if (batches.length === 0) return [];
  const built = [...batches.keys()].map((at) => addBuildHalf(graph.lane(at, "build", graph.findBefore("verify", at))));
  const ids = input.updates.map(({ id }) => id);
  const gate = graph.add({ name: "gate", ids, needs: built.flat(), batch: NO_BATCH, phase: "build", priority: 0 });
  const hasAny = (at: number, some: readonly number[]): boolean =>
    batches[at]?.ids.some((id) => some.includes(id)) ?? false;
  const committed = batchesCommittedAhead(input, (at) => hasAny(at, ahead.committed));
  const commits = committed.size > 0 ? addCommitsAhead(graph, gate, built, committed) : [];
  const start = committed.size > 0 ? addUploadsAhead(graph, commits, ahead) : gate;

  /** By batch: the tasks after which all its versions can be installed, and its commit is pushed. */
  const released: (readonly number[])[] = [];
  const lastInRepository = new Map<string | undefined, number>();
  for (const [at, batch] of batches.entries()) {
    const repositories = batch.ids.flatMap((id) => input.shapeOf(id).repository ?? []);
    // A commit that was made ahead would go out with any later push from its repository.
    const neighbours = repositories.flatMap((repository) => lastInRepository.get(repository) ?? []);
    const earlier = [...batch.after, ...neighbours].flatMap((other) => released[other] ?? []);
    const own = built[at] ?? [];
    const lane = graph.lane(at, "release", [start, ...own, ...(commits[at] ?? []), ...earlier]);
    const finish = ahead.stages ? addApproval : addPromotion;
    released.push(hasAny(at, ahead.ids) ? finish(lane, at) : addRelease(lane, own));
    if (committed.has(at)) for (const repository of repositories) lastInRepository.set(repository, at);
  }
  return graph.tasks;
}

function addBuildHalf(lane: Lane): readonly number[] {
  const dependencies = lane.end;
  addSaves(lane);
  lane.add("switch-for-build");
  addPolls(lane, "poll");
  lane.add("recheck");
  addInstalls(lane, "install");
  const order = addBuilds(lane);
  lane.addEach("test");
  lane.addEach("pack", order);
  lane.add("verify", lane.ids, { needs: dependencies, endsBatch: true });
  return lane.end;
}

function addRelease(lane: Lane, built: readonly number[]): readonly number[] {
  lane.add("switch-for-commit");
  addPolls(lane, "poll-published");
  addInstalls(lane, "update-lockfile", built);
  lane.add("verify", lane.ids, { needs: built });
  addGit(lane);
  for (const update of lane.updates.filter(({ publish }) => publish)) addPublish(lane, update);
  addAfterwards(lane);
  lane.add("end", lane.ids, { endsBatch: true });
  return lane.end;
}

/** Those that are uploaded ahead, and what they were built against, wherever a commit can be made ahead. */
function batchesCommittedAhead({ batches, shapeOf }: GraphInput, goesAhead: (batch: number) => boolean): Set<number> {
  const needed = new Set([...batches.keys()].filter(goesAhead));
  for (const at of needed) for (const earlier of batches[at]?.after ?? []) needed.add(earlier);
  const used = new Set<string>();
  const committed = new Set<number>();
  for (const [at, { ids }] of batches.entries()) {
    const shapes = ids.map(shapeOf);
    const places = shapes.map(({ repository, scope }) => repository ?? scope);
    const isFree = shapes.every(({ hasBuiltInGit }) => hasBuiltInGit) && !places.some((place) => used.has(place));
    if (goesAhead(at) || (needed.has(at) && isFree)) committed.add(at);
    for (const place of places) used.add(place);
  }
  return committed;
}

/** The commits go in order, as a hook that changes a package has its dependents built again. Gives each batch's end. */
function addCommitsAhead(
  graph: GraphBuilder,
  gate: number,
  built: readonly (readonly number[])[],
  committed: ReadonlySet<number>,
): (readonly number[])[] {
  const ends: (readonly number[])[] = [];
  for (const [at, { after }] of graph.input.batches.entries()) {
    const lane = graph.lane(at, "release", [gate, ...new Set(after.flatMap((other) => ends[other] ?? []))]);
    if (committed.has(at)) {
      lane.add("switch-for-commit");
      lane.add("verify", lane.ids, { needs: built[at] ?? [] });
      for (const ids of lane.groupedBy(({ repository }) => repository, withBuiltInGit(lane)))
        lane.add("commit-ahead", ids, lane.repositoryLock(ids));
      lane.add("verify");
    }
    ends.push(lane.end);
  }
  return ends;
}

/** Gives the task that every release waits for: until it has ended, nothing is pushed or made current. */
function addUploadsAhead(
  graph: GraphBuilder,
  committed: readonly (readonly number[])[],
  { ids, stages }: Ahead,
): number {
  const join = (name: TaskName, own: readonly number[], needs: readonly number[]): number =>
    graph.add({ name, ids: own, needs: [...new Set(needs)], batch: NO_BATCH, priority: 0 });
  const ready = stages ? join("end", [], committed.flat()) : join("try-dist-tags", ids, committed.flat());
  for (const [at, batch] of graph.input.batches.entries()) {
    for (const id of batch.ids.filter((one) => ids.includes(one))) {
      const lane = graph.lane(at, "release", [ready, ...(committed[at] ?? [])]);
      lane.add("upload", [id]);
      lane.addBackground(stages ? "scan" : "confirm", [id]);
    }
  }
  return stages ? join("end", [], [ready, ...graph.find("scan", ids)]) : ready;
}

function addApproval(lane: Lane, at: number): readonly number[] {
  const { graph } = lane;
  const { batches } = graph.input;
  const earlier = batches[at]?.after.flatMap((other) => batches[other]?.ids ?? []) ?? [];
  lane.add("end", [], { needs: graph.find("confirm", earlier) });
  addPolls(lane, "poll-published");
  addInstalls(lane, "update-lockfile");
  addGit(lane, () => lane.add("await-approval"));
  for (const update of lane.updates.filter(({ publish }) => publish)) {
    addSiblingPoll(lane, update);
    lane.add("approve", [update.id], { needs: graph.find("confirm", update.after) });
    lane.add("postpublish", [update.id]);
    lane.addBackground("confirm", [update.id]);
  }
  addAfterwards(lane);
  lane.add("end", lane.ids, { endsBatch: true });
  return lane.end;
}

function addPromotion(lane: Lane, at: number): readonly number[] {
  const { graph } = lane;
  const published = lane.updates.filter(({ publish }) => publish);
  lane.add("end", [], { needs: graph.find("confirm", lane.ids) });
  addPolls(lane, "poll-published");
  for (const update of published) addSiblingPoll(lane, update);
  addInstalls(lane, "update-lockfile");
  addGit(lane);
  const released = lane.end;
  for (const { id } of published) {
    lane.add("promote", [id], { needs: graph.findBefore("end", at) });
    lane.add("postpublish", [id]);
  }
  addAfterwards(lane);
  lane.add("end", lane.ids, { endsBatch: true });
  return released;
}
