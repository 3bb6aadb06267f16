import { checkOutsideOrigins } from "../checks/outside";
import { assertNoProblems } from "../checks/problems";
import type { RehearsalResult, SessionOptions } from "../engine/events";
import type { TaskFailure } from "../engine/perform";
import { expected, PropagateError } from "../errors";
import { titleOf } from "../packages/package";
import { toPlan } from "../plan/view";
import { createRegistry } from "../registry/registry";
import type { Prepared } from "../release/header";
import { VERDICT_WORDS } from "../text/verdict";
import { aside, some } from "../text/words";
import { copiesLeftIn } from "../updates/old-copies";
import { resolveTargets } from "../updates/targets";
import type { UpdateView } from "../updates/update-view";
import { availability } from "./availability";
import { runInCopies } from "./in-copies";
import { castParts, type Part } from "./parts";
import { Scratch } from "./scratch";
import { findVerdict, type Verdict } from "./verdict";

type JudgedFailure = TaskFailure & { before?: Verdict | undefined };

const VERDICT_HINTS: Readonly<Record<Verdict, string>> = {
  passed: "passes that step with its dependencies as published, so this change breaks it.",
  failed: "also fails that step with its dependencies as published, so it was failing already.",
};

/** Builds, tests and packs every update in scratch copies. Throws unless all pass. */
export async function rehearsePlan(prepared: Prepared, options: SessionOptions): Promise<readonly RehearsalResult[]> {
  const { project, plan } = prepared;
  const host = { env: options.env ?? process.env, signal: options.signal };
  let scratch: Scratch | undefined;
  let failure: PropagateError | undefined;
  try {
    options.onEvent?.({ type: "plan", plan: toPlan(plan), again: false });
    const originals = resolveTargets(project, host);
    const outside = await checkOutsideOrigins(prepared, originals, createRegistry(host));
    assertNoProblems(outside.problems, "Fix that, and run the command again.");
    const parts = await castParts(prepared, originals, availability(host));
    for (const { pkg, standsIn } of parts)
      if (standsIn) options.onEvent?.({ type: "notice", message: standInNotice(pkg) });
    scratch = new Scratch(
      project,
      parts.map(({ pkg }) => originals.of(pkg)),
    );
    await scratch.fill(host);

    const attempt = await runInCopies(prepared, parts, scratch, options);
    const inOrder = parts.toSorted((a, b) => a.position - b.position);
    const judged = attempt.failures.map((one): JudgedFailure => ({ ...one }));
    const failureOf = ({ id }: Part): JudgedFailure | undefined => judged.find(({ ids }) => ids.includes(id));
    const failures = [...new Set(inOrder.flatMap((part) => failureOf(part) ?? []))];
    let code: PropagateError["code"] = "step-failed";
    try {
      // One at a time, so that a second try cannot fail for another's port or cache.
      for (const one of failures) one.before = await findVerdict(prepared, originals, attempt, one, options);
    } catch (error) {
      // An interrupt costs only the verdicts that are left.
      code = expected(error).code;
    }

    const results = inOrder.flatMap((part) => resultOf(attempt.updates[part.id], part, failureOf(part)) ?? []);
    options.onEvent?.({ type: "rehearsal", results });
    failure = errorFor(code, failures, scratch);
    if (failure) throw failure;
    return results;
  } catch (error) {
    throw expected(error);
  } finally {
    if (!failure) await scratch?.remove();
  }
}

function resultOf(
  update: UpdateView | undefined,
  part: Part,
  failure: JudgedFailure | undefined,
): RehearsalResult | undefined {
  if (!update) return undefined;
  const oldCopies = copiesLeftIn([update], update.batch.everyUpdate);
  const subject = { ...update.subject, ...(oldCopies.length > 0 && { oldCopies }) };
  if (!failure) return part.tested ? { ...subject, outcome: update.isLeftOut ? "blocked" : "passed" } : undefined;
  const { step, log, before } = failure;
  return {
    ...subject,
    outcome: "failed",
    step,
    ...(log && { log }),
    scratch: update.target.location.path,
    ...(before && { before }),
  };
}

function standInNotice(pkg: Part["pkg"]): string {
  return `The registry does not serve ${titleOf(pkg)}@${pkg.version}, so it is packed from ${pkg.directory}. A real run needs it published.`;
}

function errorFor(
  code: PropagateError["code"],
  [first, ...others]: readonly JudgedFailure[],
  { path }: Scratch,
): PropagateError | undefined {
  if (!first) return undefined;
  const rest = others.map(
    ({ subject, step, before }) => `${titleOf(subject)} at ${step}${aside(before && VERDICT_WORDS[before])}`,
  );
  const also = rest.length === 0 ? "" : `\nAlso failed: ${some(rest)}.`;
  const verdict = first.before ? `${titleOf(first.subject)} ${VERDICT_HINTS[first.before]} ` : "";
  return new PropagateError(
    code,
    `The rehearsal failed. ${first.error.message}${also}`,
    `${verdict}${first.error.hint} Nothing of yours was changed. The copies and logs stay in ${path} until you delete them.`,
  );
}
