import { resolve } from "node:path";
import { createInspector, type Inspector } from "../checks/updates/git";
import { Forges } from "../delivery/forges";
import type { SessionOptions } from "../engine/events";
import { Session } from "../engine/session";
import { type StatePaths, statePaths } from "../journal/directory";
import type { Journal } from "../journal/journal";
import { createManagers } from "../managers/managers";
import type { Project } from "../packages/project";
import { type Overlay, startOverlay } from "../registry/overlay/overlay";
import { createRegistry } from "../registry/registry";
import { Snapshots } from "../snapshots/snapshots";
import type { TaskServices } from "../tasks/task";
import type { BatchView } from "../updates/batch-view";
import { type Rehearsal, RunView } from "../updates/run-view";
import { resolveTargets, type Targets } from "../updates/targets";

/** The part of a run that does not depend on its journal. */
export interface Services
  extends Pick<TaskServices, "host" | "ttyMode" | "managers" | "registry" | "overlay" | "snapshots"> {
  readonly project: Project;
  readonly targets: Targets;
  readonly paths: StatePaths;
  readonly pathOf: (file: string) => string;
}

/** Leads from the user's files to those of a rehearsal. */
interface RehearsalCopies {
  readonly paths: StatePaths;
  readonly copyOf: (path: string) => string;
  readonly fileOf: (file: string) => string;
}

/** Closes the session and its services, however the work ends. */
export async function inSession<T>(
  project: Project,
  options: SessionOptions,
  { asksSteps, copies }: { readonly asksSteps: boolean; readonly copies?: RehearsalCopies },
  work: (session: Session, services: Services) => Promise<T>,
): Promise<T> {
  const session = new Session(options, project.config.concurrency, asksSteps);
  const { host, ttyMode } = session;
  const managers = createManagers(host);
  const paths = copies?.paths ?? statePaths(project.root);
  const pathOf = copies?.fileOf ?? ((file: string): string => resolve(project.root, file));
  let overlay: Promise<Overlay> | undefined;
  try {
    return await work(session, {
      ...{ project, host, ttyMode, managers, paths, pathOf },
      registry: createRegistry(host, managers),
      targets: resolveTargets(project, host, copies?.copyOf),
      snapshots: new Snapshots({ paths, pathOf, env: host.env, onCopies: ({ message }) => session.notice(message) }),
      overlay() {
        overlay ??= startOverlay(managers);
        return overlay;
      },
    });
  } finally {
    session.close();
    await (await overlay?.catch(() => undefined))?.stop();
  }
}

/** A run that is ready for its checks and its graph. */
export interface Run {
  readonly session: Session;
  readonly journal: Journal;
  readonly view: RunView;
  readonly services: TaskServices;
}

export function openRun(session: Session, services: Services, journal: Journal, rehearsal?: Rehearsal): Run {
  const { project, targets, paths, pathOf, ...outside } = services;
  const { allowDirty, checks } = session.options;
  const isAsking = (): boolean => session.isAsking;
  const flags = { paths, pathOf, allowDirty, checks, isAsking, rehearsal, resumed: journal.isWritten };
  const view = new RunView(journal.state, project, targets, flags);

  const directories = (): string[] => view.updates.map(({ pkg }) => pathOf(pkg.directory));
  const inspectors = new Map<BatchView, Inspector>();
  const inspectorFor = (batch: BatchView): Inspector => {
    const inspector = inspectors.get(batch) ?? createInspector(session.ttyMode);
    inspectors.set(batch, inspector);
    return inspector;
  };
  const forges = new Forges(directories, session.host, project.config.forges);
  return { session, journal, view, services: { ...outside, forges, inspectorFor } };
}
