// Approves one staged version, for a run and for `--approve` alike.
import type { Publisher } from "../managers/publisher";
import { type Release, specifierOf } from "../managers/release";
import { NO_PROOF, type Proof, type Write } from "../system/challenge";
import { aside } from "../text/words";
import { lookupError } from "./errors";
import type { Registry } from "./registry";
import { decideStage, type StageOutcome, type StageState } from "./stages";

export interface ApprovalInput {
  readonly publisher: Publisher;
  readonly release: Release;
  /** Throws where the version must not be approved. */
  readonly look: () => Promise<StageState>;
  readonly seconds: number;
  /** Sends the approval with its second factor, or only gets that ready. */
  readonly authenticate: (write: Write<StageOutcome>) => Promise<StageOutcome | { kind: "prepared" }>;
  waitFor(what: () => string, seconds: number, probe: () => Promise<true | undefined>): Promise<void>;
}

/**
 * - `already`: an earlier attempt or someone else has approved it.
 * - `challenge`: nobody has given the second factor.
 * - `forbidden`, `unseen`: this login may not approve it, or cannot even list it.
 */
export type Approval = "approved" | "already" | "prepared" | "challenge" | "forbidden" | "unseen";

/** After an attempt that took a second factor and failed, as the next may cost a touch. The last one repeats. */
const PAUSES_MS = [2000, 8000, 30_000, 120_000];

/** A refused approval can cost a touch, so it looks before each attempt. That also makes it safe to repeat. */
export async function approveStage(registry: Registry, input: ApprovalInput): Promise<Approval> {
  const { publisher, release, look, seconds, authenticate, waitFor } = input;
  let [obstacle, notBefore, paidAttempts, mayBeApproved] = ["", 0, 0, false];

  /** Nothing while there is more to wait for. */
  async function attempt(): Promise<Approval | undefined> {
    const state = await look();
    if (state.kind === "published") return "already";
    if (state.kind === "unseen" && !mayBeApproved) return "unseen";
    if (state.kind !== "ready") return waitOn(state);
    if (performance.now() < notBefore) return undefined;

    let isPaid = false;
    const send = (proof: Proof): Promise<StageOutcome> => {
      isPaid = proof.otp !== undefined;
      return decideStage(registry, publisher, { id: state.stage.id, decision: "approve" }, proof);
    };
    // Where no status tells, an attempt without the second factor may say that the scan is still on.
    const free = state.isScanned ? undefined : await send(NO_PROOF);
    const write = { to: await registry.destination(publisher), action: `approve ${specifierOf(release)}`, send };
    const outcome = free && free.kind !== "challenge" ? free : await authenticate(write);
    if (outcome.kind === "denied") throw lookupError(release.name, outcome);
    if (outcome.kind === "done") return "approved";
    if (outcome.kind === "challenge" || outcome.kind === "forbidden" || outcome.kind === "prepared")
      return outcome.kind;
    mayBeApproved ||= outcome.kind !== "early";
    if (isPaid) notBefore = performance.now() + (PAUSES_MS[paidAttempts++] ?? Math.max(...PAUSES_MS));
    return waitOn(outcome);
  }

  function waitOn(cause: StageState | StageOutcome): undefined {
    if (cause.kind === "unreachable") obstacle = cause.detail;
    else obstacle = cause.kind === "scanning" || cause.kind === "early" ? "being scanned" : "not listed as staged";
  }

  let approval: Approval | undefined;
  await waitFor(
    () => specifierOf(release) + aside(obstacle),
    seconds,
    async () => {
      approval = await attempt();
      return approval && true;
    },
  );
  return approval ?? "challenge";
}
