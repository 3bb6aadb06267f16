import type { Task, Workflow } from "../engine/workflow";
import type { TaskName } from "../journal/records";
import { hasScript } from "../packages/manifest";
import { createInspector, type Inspector } from "./checking/git";
import { isHeldBack, type RunContext } from "./context";
import { goesByRequest } from "./delivery/delivery";
import { buildFirstTasks } from "./graphs/build-first";
import { linkedAmong } from "./graphs/build-order";
import type { GraphInput, Shape } from "./graphs/builder";
import { rehearsalTasks } from "./graphs/rehearsal";
import { stepwiseTasks } from "./graphs/stepwise";
import { adoptJob, botReleaseJob } from "./jobs/bot";
import { commitJob } from "./jobs/commit";
import { endJob } from "./jobs/end";
import { forgeReleaseJob } from "./jobs/forge-release";
import { gateJob, verifyJob } from "./jobs/gate";
import { installJob, relockJob } from "./jobs/install";
import type { JobContext, JobMaker, Rehearsal } from "./jobs/job";
import { packJob } from "./jobs/pack";
import { confirmJob, pollJob, siblingPollJob } from "./jobs/poll";
import { postversionJob } from "./jobs/postversion";
import { postpublishJob, promoteJob, uploadJob } from "./jobs/publish";
import { customGitJob, pushJob } from "./jobs/push";
import { recheckJob } from "./jobs/recheck";
import { landJob, mergeJob, requestJob } from "./jobs/request";
import { rootBuildJob } from "./jobs/root-build";
import { alignJob, saveJob } from "./jobs/save";
import { scriptJob } from "./jobs/scripts";
import { versionJob } from "./jobs/version";
import { blockFollowers, leaveOut } from "./leave-out";
import { Reviewer } from "./source/review";

const JOBS: Readonly<Record<TaskName, JobMaker>> = {
  save: saveJob,
  align: alignJob,
  poll: pollJob,
  recheck: recheckJob,
  install: installJob,
  version: versionJob,
  "root-build": rootBuildJob,
  build: scriptJob,
  test: scriptJob,
  pack: packJob,
  verify: verifyJob,
  gate: gateJob,
  realign: alignJob,
  "poll-published": pollJob,
  relock: relockJob,
  draft: commitJob,
  commit: commitJob,
  postversion: postversionJob,
  request: requestJob,
  merge: mergeJob,
  land: landJob,
  push: pushJob,
  "custom-git": customGitJob,
  "poll-siblings": siblingPollJob,
  upload: uploadJob,
  postpublish: postpublishJob,
  confirm: confirmJob,
  promote: promoteJob,
  "forge-release": forgeReleaseJob,
  "bot-release": botReleaseJob,
  adopt: adoptJob,
  end: endJob,
};

/** Puts together the graph of the run's strategy, and the job for each of its tasks. */
export function createWorkflow(run: RunContext, rehearsal?: Rehearsal): Workflow {
  const { strategy, heldBack } = run.state.header;
  const input = graphInputOf(run);
  const tasks = rehearsal
    ? rehearsalTasks(input)
    : strategy === "stepwise"
      ? stepwiseTasks(input)
      : buildFirstTasks(input, heldBack);
  const inspectors = new Map<number, Inspector>();
  const inspectorFor = (batch: number): Inspector => {
    const inspector = inspectors.get(batch) ?? createInspector(run);
    inspectors.set(batch, inspector);
    return inspector;
  };
  const context: JobContext = { ...run, rehearsal, inspectorFor, reviewer: rehearsal ? undefined : new Reviewer(run) };
  return {
    tasks,
    jobFor: async (task) => JOBS[task.name](context, task),
    alsoNeeds: (task) => (task.name === "promote" ? beforePromotions(run, tasks) : []),
    leaveOut: async (ids, why) => (rehearsal ? blockFollowers(run, ids) : leaveOut(run, ids, why)),
    pathOf: run.pathOf,
    onFailure: rehearsal ? "leave out" : "stop",
  };
}

function graphInputOf(run: RunContext): GraphInput {
  const { state, batches, targets } = run;
  const { updates } = state.header;
  const planned = new Set(updates.map(({ pkg }) => pkg.directory));
  const shapes = updates.map((update): Shape => {
    const { pkg } = update;
    const { scope, repository, settings, manifest, location, node } = targets.of(pkg);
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
      goesByRequest: goesByRequest(run, update),
      hasForgeRelease: settings.forgeRelease,
      hasBuiltInPoll: poll === undefined,
    };
  });
  const shapeOf = (id: number): Shape => {
    const shape = shapes[id];
    if (!shape) throw new Error(`The plan has no update ${id}.`);
    return shape;
  };
  return { updates, batches, shapeOf };
}

/** Where a dist-tag takes a one-time password, all move in one pass, so that one code serves them. */
function beforePromotions({ state }: RunContext, tasks: readonly Task[]): number[] {
  if (!state.header.heldBack.some((id) => state.task(id, "upload").output?.usedPassword)) return [];
  return tasks.flatMap(({ name, ids }, at) =>
    (name === "confirm" || name === "push") && ids.some((id) => isHeldBack(state, id)) ? [at] : [],
  );
}
