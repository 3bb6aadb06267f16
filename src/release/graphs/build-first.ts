import type { Task } from "../../engine/workflow";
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
 * `heldBack` are first committed and uploaded all at once. Without any, this is `build-first`; with them, `together`.
 */
export function buildFirstTasks(input: GraphInput, heldBack: readonly number[]): Task[] {
  const graph = new GraphBuilder(input);
  const { batches } = input;
  if (batches.length === 0) return [];
  const built = [...batches.keys()].map((at) => addBuildHalf(graph.lane(at, "build", graph.findBefore("verify", at))));
  const ids = input.updates.map(({ id }) => id);
  const gate = graph.add({ name: "gate", ids, needs: built.flat(), batch: -1, phase: "build", priority: 0 });
  const isHeld = (at: number): boolean => batches[at]?.ids.some((id) => heldBack.includes(id)) ?? false;
  const drafted = draftedBatches(input, isHeld);
  const drafts = heldBack.length > 0 ? addDrafts(graph, gate, built, drafted) : [];
  if (heldBack.length > 0) addUploadsAhead(graph, drafts, isHeld);

  /** By batch: the tasks after which all its versions can be installed, and its commit is pushed. */
  const released: (readonly number[])[] = [];
  const lastInRepository = new Map<string | undefined, number>();
  for (const [at, batch] of batches.entries()) {
    const repositories = batch.ids.flatMap((id) => input.shapeOf(id).repository ?? []);
    // A commit that was made ahead would go out with any later push from its repository.
    const neighbours = repositories.flatMap((repository) => lastInRepository.get(repository) ?? []);
    const earlier = [...batch.after, ...neighbours].flatMap((other) => released[other] ?? []);
    const own = built[at] ?? [];
    const lane = graph.lane(at, "release", [gate, ...own, ...(drafts[at] ?? []), ...earlier]);
    released.push(isHeld(at) ? addPromotion(lane, at) : addRelease(lane, own));
    if (drafted.has(at)) for (const repository of repositories) lastInRepository.set(repository, at);
  }
  return graph.tasks;
}

function addBuildHalf(lane: Lane): readonly number[] {
  const dependencies = lane.end;
  addSaves(lane);
  lane.add("align");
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
  lane.add("realign");
  addPolls(lane, "poll-published");
  addInstalls(lane, "relock", built);
  lane.add("verify", lane.ids, { needs: built });
  addGit(lane);
  for (const update of lane.updates.filter(({ publish }) => publish)) addPublish(lane, update);
  addAfterwards(lane);
  lane.add("end", lane.ids, { endsBatch: true });
  return lane.end;
}

/** Those that are held back, and what they were built against, wherever a commit can be made ahead. */
function draftedBatches({ batches, shapeOf }: GraphInput, isHeld: (batch: number) => boolean): Set<number> {
  const needed = new Set([...batches.keys()].filter(isHeld));
  for (const at of needed) for (const earlier of batches[at]?.after ?? []) needed.add(earlier);
  const used = new Set<string>();
  const drafted = new Set<number>();
  for (const [at, { ids }] of batches.entries()) {
    const shapes = ids.map(shapeOf);
    const places = shapes.map(({ repository, scope }) => repository ?? scope);
    const isFree = shapes.every(({ hasBuiltInGit }) => hasBuiltInGit) && !places.some((place) => used.has(place));
    if (isHeld(at) || (needed.has(at) && isFree)) drafted.add(at);
    for (const place of places) used.add(place);
  }
  return drafted;
}

/** The commits go in order, as a hook that changes a package has its dependents built again. Gives each batch's end. */
function addDrafts(
  graph: GraphBuilder,
  gate: number,
  built: readonly (readonly number[])[],
  drafted: ReadonlySet<number>,
): (readonly number[])[] {
  const ends: (readonly number[])[] = [];
  for (const [at, { after }] of graph.input.batches.entries()) {
    const lane = graph.lane(at, "release", [gate, ...new Set(after.flatMap((other) => ends[other] ?? []))]);
    if (drafted.has(at)) {
      lane.add("realign");
      lane.add("verify", lane.ids, { needs: built[at] ?? [] });
      for (const ids of lane.groupedBy(({ repository }) => repository, withBuiltInGit(lane)))
        lane.add("draft", ids, lane.repositoryLock(ids));
      lane.add("verify");
    }
    ends.push(lane.end);
  }
  return ends;
}

function addUploadsAhead(
  graph: GraphBuilder,
  drafted: readonly (readonly number[])[],
  isHeld: (batch: number) => boolean,
): void {
  const { batches } = graph.input;
  const allDrafted = graph.add({ name: "end", ids: [], needs: [...new Set(drafted.flat())], batch: -1, priority: 0 });
  for (const at of [...batches.keys()].filter(isHeld)) {
    for (const { id } of graph.lane(at, "release", []).updates.filter(({ publish }) => publish)) {
      const lane = graph.lane(at, "release", [allDrafted, ...(drafted[at] ?? [])]);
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
  addInstalls(lane, "relock");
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
