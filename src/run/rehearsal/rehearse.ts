import { expected, PropagateError } from "../../errors";
import { titleOf } from "../../packages/package";
import { plainVersion } from "../../plan/version";
import { toPlan } from "../../plan/view";
import { some } from "../../text/words";
import { toBatches } from "../batches";
import type { RehearsalResult, SessionOptions } from "../events";
import { placeFinder, subjectOf } from "../places";
import type { Prepared } from "../prepared";
import { schedule } from "../scheduler";
import { Session } from "../session";
import { availability } from "./availability";
import { castParts, type Part } from "./parts";
import { Scratch } from "./scratch";
import { Stage } from "./stage";
import { rehearseBatch } from "./steps";

/** Takes every update through save, install, build, test and pack in a scratch copy. Throws unless all pass. */
export async function rehearse(prepared: Prepared, options: SessionOptions): Promise<void> {
  const { project, plan } = prepared;
  const session = new Session({ ...options, ask: undefined }, project.config.concurrency);
  let scratch: Scratch | undefined;
  let failure: PropagateError | undefined;
  try {
    session.emit({ type: "plan", plan: toPlan(plan), again: false });
    const placeOf = placeFinder(project, session.host);
    const isServed = availability(session.host);
    const parts = await castParts(prepared, placeOf, isServed);
    for (const { pkg, standsIn } of parts) if (standsIn) session.notice(standInNotice(pkg));

    const places = parts.map(({ pkg }) => placeOf(pkg));
    scratch = new Scratch(project, places);
    await scratch.fill(session.host);
    const out = plan.policy.bump === "none" ? plan.origins : [];
    const fresh = out.map(({ name, version }) => ({ name: name ?? "", version: plainVersion(version ?? "") }));
    const stage = new Stage({ session, project, fresh, scratch, parts, placeOf, isServed });
    const batches = toBatches(parts, ({ pkg }) => placeOf(pkg).pkg.workspace?.directory);
    await schedule(session, batches, (batch) => rehearseBatch(stage, batch));
    session.throwIfStopped();
    failure = report(stage);
  } catch (error) {
    throw expected(error);
  } finally {
    session.close();
    if (!failure) await scratch?.remove();
  }
  if (failure) throw failure;
}

function standInNotice(pkg: Part["pkg"]): string {
  const release = `${titleOf(pkg)}@${pkg.version}`;
  return `The registry does not serve ${release}, so it is packed from ${pkg.directory}. A real run needs it published.`;
}

function report(stage: Stage): PropagateError | undefined {
  const parts = stage.parts.toSorted((a, b) => a.position - b.position);
  const results = parts.flatMap((part): RehearsalResult[] => {
    const failed = stage.failures.get(part.id);
    const subject = subjectOf(part);
    if (!failed) return part.planned ? [{ ...subject, outcome: stage.isBlocked(part) ? "blocked" : "passed" }] : [];
    const { step, log } = failed;
    return [{ ...subject, outcome: "failed", step, ...(log ? { log } : {}), scratch: stage.copyOf(part).pkg.path }];
  });
  stage.session.emit({ type: "rehearsal", results });

  const [first, ...others] = new Set(parts.flatMap(({ id }) => stage.failures.get(id) ?? []));
  if (!first) return undefined;
  const also =
    others.length === 0 ? "" : `\nAlso failed: ${some(others.map(({ title, step }) => `${title} at ${step}`))}.`;
  return new PropagateError(
    "step-failed",
    `The rehearsal failed. ${first.error.message}${also}`,
    `${first.error.hint} Nothing of yours was changed. The copies and logs stay in ${stage.scratch.path} until you delete them.`,
  );
}
