import { PropagateError } from "../errors";
import type { Publisher } from "../managers/publisher";
import { type Release, specifierOf } from "../managers/release";
import { type DistTagOutcome, removeDistTag, setDistTag } from "../registry/dist-tags";
import { lookupError } from "../registry/errors";
import type { Registry } from "../registry/registry";
import type { Step, StepTools } from "./step";

export interface PromoteInput {
  readonly release: Release;
  readonly publisher: Publisher;
  readonly registry: Registry;
  /** The dist-tag that the version was uploaded under, and the one that it is to have. */
  readonly from: string;
  readonly to: string;
}

/** Makes a version current that was uploaded ahead. Safe to repeat. */
export const promote: Step<PromoteInput> = {
  describe: ({ release, to }) => `make ${specifierOf(release)} ${to}`,

  async run(input, tools) {
    const { release, from, to } = input;
    const moved = await change(setDistTag, input, to, tools);
    if (moved.kind !== "done") throw failureOf(moved, input);
    // The release is complete without this.
    if ((await change(removeDistTag, input, from, tools)).kind === "done") return;
    tools.notice(
      `${specifierOf(release)} is ${to}, but keeps its dist-tag ${from}. Remove it with "npm dist-tag rm ${release.name} ${from}".`,
    );
  },
};

function change(
  action: typeof setDistTag,
  { registry, publisher, release }: PromoteInput,
  tag: string,
  tools: StepTools,
): Promise<DistTagOutcome> {
  return tools.withPassword(
    true,
    ({ otp }) => action(registry, publisher, { ...release, tag, otp }),
    ({ kind }) => kind === "password-needed",
  );
}

function failureOf(outcome: Exclude<DistTagOutcome, { kind: "done" }>, { release, to }: PromoteInput): PropagateError {
  if (outcome.kind === "unreachable") return lookupError(release.name, outcome);
  if (outcome.kind === "refused") return new PropagateError("registry", outcome.message, outcome.hint);
  const hint = `Resume with a new code in --otp, or first run "npm dist-tag add ${specifierOf(release)} ${to}" yourself.`;
  return new PropagateError("registry", "The registry wants a one-time password to move a dist-tag.", hint);
}
