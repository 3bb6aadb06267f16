// Joins a run's graph with the table of tasks, and has the engine go through it.
import { assertNoProblems } from "../checks/problems";
import { problemsBeforePublic, versionProblems } from "../checks/updates/before-public";
import { runWorkflow } from "../engine/engine";
import type { TaskFailure } from "../engine/perform";
import type { StepTools } from "../engine/step-tools";
import { type Clearance, type Consent, type Job, NO_BATCH, type Repeat, type Task } from "../engine/workflow";
import type { Entry, TaskName } from "../journal/records";
import { Replanner } from "../recovery/leave-out";
import { Reviewer } from "../review/reviewer";
import { TrackedFiles } from "../snapshots/tracked-files";
import type { Watch } from "../snapshots/watch";
import { TASKS } from "../tasks/table";
import { subjectOf, type TaskTools, type TaskType, type TaskView, type Work } from "../tasks/task";
import { isNonEmpty } from "../text/lists";
import { idsOf, type Progress } from "../updates/progress";
import { tasksOfRun } from "./graphs/graph";
import type { Run } from "./services";

/** Returns when all that was started has ended. `session.stopped` then says whether all went well. */
export async function runGraph(run: Run): Promise<readonly TaskFailure[]> {
  const { session, journal, view, services } = run;
  const { rehearsal } = view.options;
  const { snapshots, host, ttyMode } = services;
  const files = new TrackedFiles(snapshots, journal);
  const replanner = new Replanner(
    journal.state.header,
    view.updates,
    { history: journal.state.files, snapshots, host },
    files,
  );
  const recorder = { add: (entry: Entry) => journal.add(entry), notice: (message: string) => session.notice(message) };
  // Nobody edits the copies of a rehearsal.
  const reviewer = rehearsal ? undefined : new Reviewer(snapshots, recorder, ttyMode);
  const checkBeforePublic = publicActChecker(run);

  async function jobFor(node: Task<TaskName>, isLastOfKind: boolean): Promise<Job | undefined> {
    const updates = node.ids.flatMap((id) => view.updates[id] ?? []);
    // A task without updates only joins others.
    if (!isNonEmpty(updates)) return undefined;
    const task = { name: node.name, phase: node.phase, updates, batch: updates[0].batch };
    const type: TaskType<TaskName> = TASKS[task.name];
    const work: Work<unknown> | undefined = await type.work(task, services);
    if (!work) return undefined;

    const ids = idsOf(work.updates);
    let watch: Watch | undefined;
    const toolsFrom = (tools: StepTools): TaskTools => ({
      ...tools,
      watch,
      write: (contents) => files.write(ids, contents),
      restore: (reversals, why) => files.restore(ids, reversals, why),
      track: (watched, command) => files.track(ids, watched, command),
    });
    async function review(): Promise<Repeat | Clearance> {
      if (type.needsNoSlot && !node.background) await reviewer?.beforeWait(task.batch);
      const verdict = await (node.batch === NO_BATCH
        ? work?.needsCurrentWork && reviewer?.reviewAll(view.batches)
        : work && reviewer?.review(task, work, isLastOfKind));
      if (!verdict || "tasks" in verdict) return verdict || {};
      const { watch: given, ...clearance } = verdict;
      watch = given;
      return clearance;
    }
    async function check(isRetry: boolean): Promise<Consent | undefined> {
      const consent = await work?.check?.(isRetry);
      if (type.sends === "public") await checkBeforePublic(task);
      return consent;
    }
    async function beforeFailing(error: unknown): Promise<never> {
      await reviewer?.catchUp(task.batch);
      throw error;
    }
    const { run: perform, recover, replan: change, description, silent, continues, waits } = work;
    const { questions, announcement, wasTried, inDoubt } = work;

    return {
      ...{ ids, description, silent, continues, waits, questions, announcement, wasTried, inDoubt },
      subject: work.subject ?? subjectOf(work.updates),
      step: work.shownAs ?? type.shownAs,
      records: type.records,
      usesSlot: !type.needsNoSlot,
      review: () => review().catch(beforeFailing),
      check: (isRetry) => check(isRetry).catch(beforeFailing),
      run: perform && ((tools) => perform(toolsFrom(tools))),
      recover: recover && ((tools) => recover(toolsFrom(tools))),
      replan:
        change &&
        (async () => {
          if ("version" in change) return replanner.takeVersion(work.updates[0], change.version);
          const { record, events } = await replanner.leaveOut(ids, "failed");
          return { record, events: [{ type: "notice", message: change.leaveOutBecause }, ...events] };
        }),
    };
  }

  /** A registry that cannot move `latest` takes uploads out of those that go ahead, and the rest needs another graph. */
  async function runTasks(isAgreed: boolean): Promise<readonly TaskFailure[]> {
    const tasks = tasksOfRun(view);
    const lastOfKind = new Set(new Map(tasks.map((task) => [`${task.name} ${task.batch}`, task])).values());
    const ahead = view.updates.filter(({ goesAhead }) => goesAhead);
    const isOutdated = (): boolean => ahead.some(({ goesAhead }) => !goesAhead);
    const failures = await runWorkflow(session, journal, {
      tasks,
      isOutdated,
      jobFor: async (node) => (isAgreed && node.name === "gate" ? undefined : jobFor(node, lastOfKind.has(node))),
      mayRepeat: ({ name }) => TASKS[name].key !== undefined || TASKS[name].records === "none",
      alsoNeeds: ({ name }) => (name === "promote" ? beforePromotions(view.updates, tasks) : []),
      leaveOut: async (ids, why) => (rehearsal ? replanner.blockFollowers(ids) : replanner.leaveOut(ids, why)),
      onFailure: rehearsal ? "leave out" : "stop",
    });
    return isOutdated() && !session.stopped ? [...failures, ...(await runTasks(true))] : failures;
  }

  const failures = await runTasks(false);
  for (const batch of view.batches) await reviewer?.catchUp(batch).catch((error: unknown) => session.stop(error));
  return failures;
}

/**
 * Checks the whole plan again before this process's first public act, and a batch's versions before its push. Staging is
 * checked apart, as the scans lie between it and that act.
 */
function publicActChecker({ session, view, services }: Run): (task: TaskView) => Promise<void> {
  const wholes = new Map<boolean, Promise<void>>();
  async function checkWhole({ name, updates: [first] }: TaskView): Promise<void> {
    const problems = await problemsBeforePublic(
      view.updates,
      services,
      name === "push" ? first?.repository : undefined,
    );
    try {
      assertNoProblems(problems.map(({ message, hint }) => ({ message: session.redact(message), hint })));
    } catch (error) {
      // It is no failure of this task, so neither a retry nor leaving its package out would help.
      session.stop(error);
      throw error;
    }
  }

  return async (task) => {
    if (!view.options.checks) return;
    const isStaging = task.name === "upload" && task.updates.some(({ isStaged }) => isStaged);
    const isFirst = !wholes.has(isStaging);
    if (isFirst) wholes.set(isStaging, checkWhole(task));
    await wholes.get(isStaging);
    // A stepwise run has just asked, when it inspected the tarballs.
    const mayBeStale = task.name !== "upload" && (task.phase !== undefined || view.options.resumed);
    if (!isFirst && mayBeStale) assertNoProblems(await versionProblems(task.updates, services.registry));
  };
}

/** Where a dist-tag takes a second factor, all move in one pass, so that one code or touch serves them. */
function beforePromotions(updates: readonly Progress[], tasks: readonly Task<TaskName>[]): number[] {
  if (!updates.some((update) => update.goesAhead && update.output("upload")?.usedPassword)) return [];
  return tasks.flatMap(({ name, ids }, at) =>
    (name === "confirm" || name === "push") && ids.some((id) => updates[id]?.goesAhead) ? [at] : [],
  );
}
