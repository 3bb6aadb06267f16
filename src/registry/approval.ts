// Approves one staged version, for a run and for `--approve` alike.
import type { Publisher } from "../managers/publisher";
import { type Release, specifierOf } from "../managers/release";
import { type Authenticate, NO_PROOF, type Proof } from "../system/challenge";
import { lookupError } from "./errors";
import type { Registry } from "./registry";
import { decideStage, type StageOutcome, type StageState } from "./stages";

export interface ApprovalInput {
  readonly publisher: Publisher;
  readonly release: Release;
  /** Throws where the version can never be approved. */
  readonly look: () => Promise<StageState>;
  readonly seconds: number;
  /** Whether to stop short of the second factor. */
  readonly onlyAsks: boolean;
}

export interface ApprovalTools {
  readonly authenticate: Authenticate;
  waitFor(what: () => string, seconds: number, probe: () => Promise<true | string | undefined>): Promise<void>;
}

/** `already`: an earlier attempt or someone else has approved it. `challenge`: all that it lacks is the second factor. */
export type Approval = "approved" | "already" | "challenge" | "forbidden";

/** A refused approval can cost a touch, so it looks before each attempt. That also makes it safe to repeat. */
export async function approveStage(registry: Registry, input: ApprovalInput, tools: ApprovalTools): Promise<Approval> {
  const { publisher, release, look, seconds, onlyAsks } = input;
  let approval: Approval = "challenge";
  let awaited = specifierOf(release);

  async function attempt(): Promise<Approval | { obstacle: string }> {
    const state = await look();
    if (state.kind === "published") return "already";
    if (state.kind === "unseen") return "forbidden";
    if (state.kind === "unreachable") return { obstacle: state.detail };
    if (state.kind !== "ready")
      return { obstacle: state.kind === "scanning" ? "being scanned" : "not listed as staged" };

    const send = (proof: Proof): Promise<StageOutcome> =>
      decideStage(registry, publisher, { id: state.stage.id, decision: "approve" }, proof);
    // Where no status tells, an attempt without the second factor may say that the scan is still on.
    const free = onlyAsks || !state.isScanned ? await send(NO_PROOF) : undefined;
    const isFinal = free && (onlyAsks || free.kind !== "challenge");
    const outcome = isFinal
      ? free
      : await tools.authenticate({
          to: await registry.destination(publisher),
          action: `approve ${specifierOf(release)}`,
          send,
        });
    if (outcome.kind === "denied") throw lookupError(release.name, outcome);
    if (outcome.kind === "unreachable") return { obstacle: outcome.detail };
    if (outcome.kind === "challenge" || outcome.kind === "forbidden") return outcome.kind;
    if (outcome.kind === "done") return "approved";
    return { obstacle: outcome.kind === "early" ? "being scanned" : "not listed as staged" };
  }

  await tools.waitFor(
    () => awaited,
    seconds,
    async () => {
      const result = await attempt();
      if (typeof result === "string") approval = result;
      else awaited = `${specifierOf(release)} (${result.obstacle})`;
      return typeof result === "string" || undefined;
    },
  );
  return approval;
}
