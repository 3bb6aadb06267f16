import { takenError } from "../../checks/updates/publish";
import { commandFailed, type Password, Refusal, type StepTools } from "../../engine/step-tools";
import { PropagateError } from "../../errors";
import type { Managers } from "../../managers/managers";
import type { Publisher } from "../../managers/publisher";
import { type Release, specifierOf } from "../../managers/release";
import { classifyUploadFailure, type UploadFailure } from "../../managers/upload-failure";
import { isLive, lookupError } from "../../registry/errors";
import type { Registry } from "../../registry/registry";
import { readOutline } from "../../registry/tarball";
import type { Command, Result } from "../../system/process";
import { type Variables, withVariables } from "../../system/shell";
import { customPublishCommand, describeUpload } from "./publish-command";

export interface UploadInput {
  readonly release: Release;
  readonly publisher: Publisher;
  readonly managers: Managers;
  readonly registry: Registry;
  readonly variables: Variables;
  readonly tag: string | undefined;
  /** The path of the inspected tarball. A custom command that packs by itself has none. */
  readonly packed: (() => string) | undefined;
  readonly gitHead: string | undefined;
  /** Whether an earlier attempt may have reached the registry. */
  readonly inDoubt: boolean;
  /** Whether one answer gives the password for all uploads. */
  readonly sharesPassword: boolean;
  /** False when the user has told npm never to repeat a request. */
  readonly repeats: boolean;
  /** Whether a later task waits for the registry to show the version. */
  readonly isConfirmedLater: boolean;
  readonly seconds: number;
}

export interface UploadOutput {
  readonly upload: "accepted" | "visible" | "trusted" | "staged";
  readonly usedPassword?: boolean;
}

interface Attempt {
  readonly command: Command;
  readonly result: Result;
  readonly failure: UploadFailure | undefined;
  readonly usedPassword: boolean;
}

/** After any failure, the registry's state decides what happened. */
export async function sendUpload(input: UploadInput, tools: StepTools): Promise<UploadOutput> {
  const { kind } = input.publisher;
  // A repeat is safe where the registry would refuse a second upload of the version.
  const mayPass = ({ failure }: Attempt): boolean =>
    input.repeats &&
    kind !== "unknown" &&
    (failure?.kind === "transient" || (failure?.kind === "uncertain" && kind === "built-in"));
  let attempts = 0;
  const last = await tools.retryBriefly(() => {
    attempts++;
    const needsPassword = ({ failure }: Attempt): boolean => failure?.kind === "otp";
    return tools.withPassword(input.sharesPassword, (password) => send(input, password, tools), needsPassword);
  }, mayPass);
  return { ...(await outcomeOf(input, last, input.inDoubt || attempts > 1, tools)), usedPassword: last.usedPassword };
}

/** A missing version does not prove that the upload failed: the registry may be scanning it, and then refuses a second. */
export async function findUpload(input: UploadInput, tools: StepTools): Promise<UploadOutput | undefined> {
  const { registry, publisher, release } = input;
  const found = await registry.find(publisher, release);
  if (found.kind === "absent") return undefined;
  if (found.kind !== "live") throw lookupError(release.name, found);
  return verifyOurTarball(input, tools);
}

async function send(input: UploadInput, { otp, terminal }: Password, tools: StepTools): Promise<Attempt> {
  const { publisher, managers, tag, gitHead, variables } = input;
  const packed = input.packed?.();
  const builtIn =
    publisher.kind === "built-in" && packed
      ? await managers
          .upload(publisher, {
            tarball: packed,
            manifest: (await readOutline(packed))?.manifest ?? {},
            tag,
            otp,
            gitHead,
          })
          .catch((error: unknown) => Promise.reject(error instanceof PropagateError ? new Refusal(error) : error))
      : undefined;
  const copy = packed && !builtIn ? managers.copyTarball(packed) : undefined;
  try {
    const command = builtIn ? withVariables(builtIn.command, variables) : customPublishCommand(input, otp, copy?.path);
    const result = await tools.exec(command, { cwd: builtIn?.cwd ?? publisher.location.path, terminal });
    const failure = classifyUploadFailure(builtIn?.client ?? publisher.location.manager, result);
    const shown = builtIn ? { file: describeUpload(input), args: [] } : command;
    return { command: shown, result, failure, usedPassword: otp !== undefined || terminal !== undefined };
  } finally {
    builtIn?.remove();
    copy?.remove();
  }
}

async function outcomeOf(
  input: UploadInput,
  { command, result, failure }: Attempt,
  wasSentBefore: boolean,
  tools: StepTools,
): Promise<UploadOutput> {
  const { publisher, registry, release } = input;
  const { kind } = publisher;
  if (kind === "stage" && (!failure || (wasSentBefore && failure.kind === "conflict"))) return { upload: "staged" };
  if (!failure || (kind === "unknown" && result.ok)) return afterSuccess(input, tools);

  // A gateway answers 502 or 504 when it has passed the upload on, and has had no answer.
  const mayHaveArrived = ["uncertain", "script"].includes(failure.kind) || [502, 504].includes(failure.status ?? 0);
  const hint = kind === "unknown" && mayHaveArrived ? undefined : `${failure.message} ${failure.hint}`;
  const error = commandFailed(command, result, hint);
  if (kind === "unknown" || failure.kind === "otp") throw new Refusal(error);

  // A custom command may have repeated its own upload, and then the conflict is with that one.
  if (failure.kind === "conflict" && (wasSentBefore || kind !== "built-in")) {
    const probe = async (): Promise<true | string | undefined> =>
      isLive(release.name, await registry.find(publisher, release));
    await tools.waitFor(specifierOf(release), input.seconds, probe);
    return verifyOurTarball(input, tools);
  }
  // Ignore lookup errors, so that the publish error is the one reported.
  if ((await registry.find(publisher, release)).kind === "live") return verifyOurTarball(input, tools);
  if (failure.kind === "conflict")
    throw new Refusal(takenError(release, "is taken, though the registry does not show it"));
  throw mayHaveArrived ? error : new Refusal(error);
}

/** An exit code of 0 is no proof. With the poll off nobody is to wait, but that should not pass without a word. */
async function afterSuccess(
  { publisher, registry, release, isConfirmedLater }: UploadInput,
  tools: StepTools,
): Promise<UploadOutput> {
  if (publisher.kind === "unknown") return { upload: "trusted" };
  if (isConfirmedLater) return { upload: "accepted" };
  if ((await registry.find(publisher, release)).kind === "live") return { upload: "visible" };
  tools.notice(
    `The registry does not show ${specifierOf(release)} yet. The poll is off, so its publish is taken on trust.`,
  );
  return { upload: "trusted" };
}

async function verifyOurTarball(
  { registry, publisher, release, packed }: UploadInput,
  tools: StepTools,
): Promise<UploadOutput> {
  const verdict = await registry.compare(publisher, release, packed ? { tarball: packed() } : { log: tools.readLog() });
  if (verdict === "unknown")
    throw takenError(release, "is on the registry already, but its content could not be compared with ours");
  if (verdict === "foreign")
    throw new Refusal(takenError(release, "is on the registry already, with other content than ours"), true);
  tools.say(`${specifierOf(release)} is on the registry, with our content.`);
  return { upload: "visible" };
}
