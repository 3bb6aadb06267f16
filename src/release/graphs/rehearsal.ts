import type { Task } from "../../engine/workflow";
import type { TaskName } from "../../journal/records";
import { GraphBuilder, type GraphInput } from "./builder";
import { addBuilds, addInstalls, addSaves } from "./parts";

/** The half of `build-first` that makes nothing public. A member is packed before the siblings that use it are tested. */
export function rehearsalTasks(input: GraphInput): Task<TaskName>[] {
  const graph = new GraphBuilder(input);
  for (const at of input.batches.keys()) {
    const lane = graph.lane(at, undefined, graph.findBefore("end", at));
    addSaves(lane);
    addInstalls(lane, "install");
    addBuilds(lane);
    for (const id of lane.ids) {
      lane.add("test", [id]);
      lane.add("pack", [id]);
    }
    lane.add("end", lane.ids, { endsBatch: true });
  }
  return graph.tasks;
}
