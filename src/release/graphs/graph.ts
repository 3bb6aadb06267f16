import type { Task } from "../../engine/workflow";
import type { TaskName } from "../../journal/records";
import { hasScript } from "../../packages/manifest";
import { idsOf } from "../../updates/progress";
import type { RunView } from "../../updates/run-view";
import type { UpdateView } from "../../updates/update-view";
import { buildFirstTasks } from "./build-first";
import { linkedAmong } from "./build-order";
import type { GraphInput, Shape } from "./builder";
import { rehearsalTasks } from "./rehearsal";
import { stepwiseTasks } from "./stepwise";

/** The tasks of a run's strategy, or of its rehearsal. */
export function tasksOfRun({ updates, batches, options, state }: RunView): Task<TaskName>[] {
  const planned = new Set(updates.map(({ pkg }) => pkg.directory));
  const shapes = updates.map((update) => shapeOfUpdate(update, planned));
  const input: GraphInput = {
    updates: state.header.updates,
    batches: batches.map(({ planned }) => planned),
    shapeOf(id) {
      const shape = shapes[id];
      if (!shape) throw new Error(`The plan has no update ${id}.`);
      return shape;
    },
  };
  if (options.rehearsal) return rehearsalTasks(input);
  if (options.strategy === "stepwise") return stepwiseTasks(input);
  const ids = idsOf(updates.filter(({ goesAhead }) => goesAhead));
  return buildFirstTasks(input, { committed: state.header.heldBack, ids, stages: options.strategy === "staged" });
}

function shapeOfUpdate({ target, goesByRequest }: UpdateView, planned: ReadonlySet<string>): Shape {
  const { scope, repository, settings, manifest, location, node } = target;
  const { install, build, git, poll } = settings.shellCommands;
  return {
    scope,
    repository: repository?.root,
    installCommand: install,
    installsAlone: install === undefined && location.manager === "yarn",
    hasOwnBuild: build !== undefined || hasScript(manifest, "build"),
    linksTo: linkedAmong(node, planned),
    hasVersionScripts: hasScript(manifest, "preversion") || hasScript(manifest, "version"),
    hasPostversion: settings.postversion && hasScript(manifest, "postversion"),
    hasBuiltInGit: git === undefined,
    goesByRequest,
    hasForgeRelease: settings.forgeRelease,
    hasBuiltInPoll: poll === undefined,
  };
}
