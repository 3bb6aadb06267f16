import type { RehearsalResult, SessionOptions } from "../engine/events";
import type { TaskFailure } from "../engine/perform";
import { expected, PropagateError } from "../errors";
import { Journal } from "../journal/journal";
import { titleOf } from "../packages/package";
import { plainVersion } from "../plan/version";
import { toPlan } from "../plan/view";
import { headerOf, type Prepared } from "../release/header";
import { inSession, openRun } from "../release/services";
import { runGraph } from "../release/workflow";
import { some } from "../text/words";
import { copiesLeftIn } from "../updates/old-copies";
import type { Rehearsal } from "../updates/run-view";
import { resolveTargets } from "../updates/targets";
import type { UpdateView } from "../updates/update-view";
import { availability } from "./availability";
import { linkToTarball } from "./linked";
import { castParts, type Part } from "./parts";
import { Scratch } from "./scratch";
import { WithheldRanges } from "./withheld";

/** Builds, tests and packs every update in scratch copies. Throws unless all pass. */
export async function rehearsePlan(prepared: Prepared, options: SessionOptions): Promise<readonly RehearsalResult[]> {
  const { project, plan } = prepared;
  const host = { env: options.env ?? process.env, signal: options.signal };
  let scratch: Scratch | undefined;
  let failure: PropagateError | undefined;
  try {
    options.onEvent?.({ type: "plan", plan: toPlan(plan), again: false });
    const originals = resolveTargets(project, host);
    const parts = await castParts(prepared, originals, availability(host));
    for (const { pkg, standsIn } of parts)
      if (standsIn) options.onEvent?.({ type: "notice", message: standInNotice(pkg) });
    scratch = new Scratch(
      project,
      parts.map(({ pkg }) => originals.of(pkg)),
    );
    await scratch.fill(host);

    // This keeps a script's git from finding a repository above the copies.
    const env = { ...host.env, GIT_CEILING_DIRECTORIES: scratch.path };
    const { results, failures } = await perform(prepared, parts, scratch, { ...options, env, ask: undefined });
    options.onEvent?.({ type: "rehearsal", results });
    failure = errorFor(failures, scratch);
    if (failure) throw failure;
    return results;
  } catch (error) {
    throw expected(error);
  } finally {
    if (!failure) await scratch?.remove();
  }
}

function perform(
  prepared: Prepared,
  parts: readonly Part[],
  scratch: Scratch,
  options: SessionOptions,
): Promise<{ results: RehearsalResult[]; failures: TaskFailure[] }> {
  const { project, plan } = prepared;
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
    const inOrder = parts.toSorted((a, b) => a.position - b.position);
    const failureOf = ({ id }: Part): TaskFailure | undefined => failures.find(({ ids }) => ids.includes(id));
    return {
      results: inOrder.flatMap((part) => resultOf(updates[part.id], part, failureOf(part)) ?? []),
      failures: [...new Set(inOrder.flatMap((part) => failureOf(part) ?? []))],
    };
  });
}

function resultOf(
  update: UpdateView | undefined,
  part: Part,
  failure: TaskFailure | undefined,
): RehearsalResult | undefined {
  if (!update) return undefined;
  const oldCopies = copiesLeftIn([update], update.batch.everyUpdate);
  const subject = { ...update.subject, ...(oldCopies.length > 0 && { oldCopies }) };
  if (!failure) return part.tested ? { ...subject, outcome: update.isLeftOut ? "blocked" : "passed" } : undefined;
  const { step, log } = failure;
  return { ...subject, outcome: "failed", step, ...(log && { log }), scratch: update.target.location.path };
}

function standInNotice(pkg: Part["pkg"]): string {
  return `The registry does not serve ${titleOf(pkg)}@${pkg.version}, so it is packed from ${pkg.directory}. A real run needs it published.`;
}

function errorFor([first, ...others]: readonly TaskFailure[], { path }: Scratch): PropagateError | undefined {
  if (!first) return undefined;
  const also =
    others.length === 0
      ? ""
      : `\nAlso failed: ${some(others.map(({ subject, step }) => `${titleOf(subject)} at ${step}`))}.`;
  return new PropagateError(
    "step-failed",
    `The rehearsal failed. ${first.error.message}${also}`,
    `${first.error.hint} Nothing of yours was changed. The copies and logs stay in ${path} until you delete them.`,
  );
}
