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

/**
 * Everything is built, and then the gate asks once. After it the batches are released in order, except that those in
 * `ahead` are first committed and uploaded all at once. Without any, this is `build-first`; with them, `together`.
 */
export function buildFirstTasks(input: GraphInput, ahead: readonly number[]): Task<TaskName>[] {
  const graph = new GraphBuilder(input);
  const { batches } = input;
  if (batches.length === 0) return [];
  const built = [...batches.keys()].map((at) => addBuildHalf(graph.lane(at, "build", graph.findBefore("verify", at))));
  const ids = input.updates.map(({ id }) => id);
  const gate = graph.add({ name: "gate", ids, needs: built.flat(), batch: NO_BATCH, phase: "build", priority: 0 });
  const goesAhead = (at: number): boolean => batches[at]?.ids.some((id) => ahead.includes(id)) ?? false;
  const committed = batchesCommittedAhead(input, goesAhead);
  const commits = ahead.length > 0 ? addCommitsAhead(graph, gate, built, committed) : [];
  if (ahead.length > 0) addUploadsAhead(graph, commits, goesAhead);

  /** By batch: the tasks after which all its versions can be installed, and its commit is pushed. */
  const released: (readonly number[])[] = [];
  const lastInRepository = new Map<string | undefined, number>();
  for (const [at, batch] of batches.entries()) {
    const repositories = batch.ids.flatMap((id) => input.shapeOf(id).repository ?? []);
    // A commit that was made ahead would go out with any later push from its repository.
    const neighbours = repositories.flatMap((repository) => lastInRepository.get(repository) ?? []);
    const earlier = [...batch.after, ...neighbours].flatMap((other) => released[other] ?? []);
    const own = built[at] ?? [];
    const lane = graph.lane(at, "release", [gate, ...own, ...(commits[at] ?? []), ...earlier]);
    released.push(goesAhead(at) ? addPromotion(lane, at) : addRelease(lane, own));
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

function addUploadsAhead(
  graph: GraphBuilder,
  committed: readonly (readonly number[])[],
  goesAhead: (batch: number) => boolean,
): void {
  const { batches } = graph.input;
  const allCommitted = graph.add({
    name: "end",
    ids: [],
    needs: [...new Set(committed.flat())],
    batch: NO_BATCH,
    priority: 0,
  });
  for (const at of [...batches.keys()].filter(goesAhead)) {
    for (const { id } of graph.lane(at, "release", []).updates.filter(({ publish }) => publish)) {
      const lane = graph.lane(at, "release", [allCommitted, ...(committed[at] ?? [])]);
      lane.add("upload", [id]);
      lane.addBackground("confirm", [id]);
    }
  }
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
