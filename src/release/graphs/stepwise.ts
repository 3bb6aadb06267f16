import type { Task } from "../../engine/workflow";
import type { TaskName } from "../../journal/records";
import { GraphBuilder, type GraphInput } from "./builder";
import { addAfterwards, addBuilds, addGit, addInstalls, addPolls, addPublish, addSaves } from "./parts";

/** Each batch goes through all its steps before the batches that need it begin. */
export function stepwiseTasks(input: GraphInput): Task<TaskName>[] {
  const graph = new GraphBuilder(input);
  for (const at of input.batches.keys()) {
    const lane = graph.lane(at, undefined, graph.findBefore("end", at));
    const published = lane.updates.filter(({ publish }) => publish);
    addSaves(lane);
    addPolls(lane, "poll");
    lane.add("recheck");
    addInstalls(lane, "install");
    const order = addBuilds(lane);
    lane.addEach("test");
    // The packing scripts see the release commit, and nothing is pushed before its tarballs are inspected.
    addGit(lane, (ids) =>
      lane.addEach(
        "pack",
        order.filter((id) => ids.includes(id) && input.updates[id]?.publish),
      ),
    );
    for (const update of published) {
      if (!input.shapeOf(update.id).hasBuiltInGit) lane.add("pack", [update.id]);
      addPublish(lane, update);
    }
    addAfterwards(lane);
    lane.add("end", lane.ids, { endsBatch: true });
  }
  return graph.tasks;
}
