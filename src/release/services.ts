import type { SessionOptions } from "../engine/events";
import { Session } from "../engine/session";
import type { Journal } from "../journal/journal";
import { createManagers } from "../managers/managers";
import type { Project } from "../packages/project";
import { type Batch, toBatches } from "../plan/batches";
import type { Update } from "../plan/update";
import { type Overlay, startOverlay } from "../registry/overlay/overlay";
import { createRegistry } from "../registry/registry";
import { inRoot, type RunContext } from "./context";
import { Forges } from "./delivery/forges";
import { resolveTargets, type Targets } from "./targets";

/** The part of a run's context that does not depend on its journal. */
export interface Services
  extends Pick<RunContext, "project" | "targets" | "pathOf" | "managers" | "registry" | "overlay"> {
  /** Stops the overlay, if one was started. */
  close(): Promise<void>;
}

/** Leads from the user's files to those of a rehearsal. */
interface Copies {
  readonly copyOf: (path: string) => string;
  readonly fileOf: (file: string) => string;
}

/** Closes the session and its services, however the work ends. */
export async function inSession<T>(
  project: Project,
  options: SessionOptions,
  { asksSteps, copies }: { readonly asksSteps: boolean; readonly copies?: Copies },
  work: (session: Session, services: Services) => Promise<T>,
): Promise<T> {
  const session = new Session(options, project.config.concurrency, asksSteps);
  const services = createServices(session, project, copies);
  try {
    return await work(session, services);
  } finally {
    session.close();
    await services.close();
  }
}

function createServices({ host }: Session, project: Project, copies: Copies | undefined): Services {
  const managers = createManagers(host);
  let overlay: Promise<Overlay> | undefined;
  return {
    project,
    managers,
    registry: createRegistry(host, managers),
    targets: resolveTargets(project, host, copies?.copyOf),
    pathOf: copies?.fileOf ?? inRoot(project.root),
    overlay() {
      overlay ??= startOverlay(managers);
      return overlay;
    },
    close: async () => (await overlay?.catch(() => undefined))?.stop(),
  };
}

export function createContext(session: Session, services: Services, { state, paths, isWritten }: Journal): RunContext {
  const { options, host, ttyMode } = session;
  const { header } = state;
  return {
    ...services,
    state,
    paths,
    host,
    ttyMode,
    batches: batchesOf(header.updates, services.targets),
    forges: new Forges({ state, host, pathOf: services.pathOf }, services.project.config.forges),
    isAsking: () => session.isAsking,
    resumed: isWritten,
    allowDirty: options.allowDirty || header.allowDirty,
    checks: options.checks !== false && header.checks,
  };
}

export function batchesOf(updates: readonly Update[], targets: Targets): Batch[] {
  return toBatches(updates, ({ pkg }) => targets.of(pkg).pkg.workspace?.directory);
}
