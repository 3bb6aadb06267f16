import type { SessionOptions } from "../engine/events";
import type { TaskFailure } from "../engine/perform";
import { Journal } from "../journal/journal";
import { plainVersion } from "../plan/version";
import { headerOf, type Prepared } from "../release/header";
import { inSession, openRun } from "../release/services";
import { runGraph } from "../release/workflow";
import type { Rehearsal } from "../updates/run-view";
import type { UpdateView } from "../updates/update-view";
import { availability } from "./availability";
import { linkToTarball } from "./linked";
import type { Part } from "./parts";
import type { Scratch } from "./scratch";
import { WithheldRanges } from "./withheld";

export interface Attempt {
  /** In milliseconds, as a file's time is. */
  readonly startedAt: number;
  /** By the ids of the parts. */
  readonly updates: readonly UpdateView[];
  readonly failures: readonly TaskFailure[];
}

/** Takes the parts through their steps, in copies that are filled already. */
export function runInCopies(
  prepared: Prepared,
  parts: readonly Part[],
  scratch: Scratch,
  given: SessionOptions,
): Promise<Attempt> {
  const { project, plan } = prepared;
  const startedAt = Date.now();
  // This keeps a script's git from finding a repository above the copies.
  const env = { ...(given.env ?? process.env), GIT_CEILING_DIRECTORIES: scratch.path };
  const options = { ...given, env, ask: undefined };
  return inSession(project, options, { asksSteps: false, copies: scratch }, async (session, services) => {
    const settings = {
      strategy: "build-first",
      allowDirty: true,
      checks: false,
      heldBack: [],
      tag: options.tag,
    } as const;
    const journal = Journal.start(
      scratch.paths,
      headerOf({ ...prepared, plan: { ...plan, updates: parts } }, settings),
    );
    const withheld = new WithheldRanges();
    const rehearsal: Rehearsal = {
      isTested: (id) => parts[id]?.tested ?? false,
      standInVersion: (id) => (parts[id]?.standsIn ? plainVersion(parts[id].pkg.version ?? "") : undefined),
      beforeSave: (update) => withheld.putBack(update),
      afterPack: (update, files) => linkToTarball(update.target, files, scratch),
    };
    const run = openRun(session, services, journal, rehearsal);
    const { updates } = run.view;
    await withheld.withhold(updates, availability(session.host));
    const failures = await runGraph(run);
    session.throwIfStopped();
    return { startedAt, updates, failures };
  });
}
