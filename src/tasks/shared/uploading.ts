// What became of an upload. After any failure, the registry's state decides that.
import { takenError } from "../../checks/updates/publish";
import { Refusal, type StepTools } from "../../engine/step-tools";
import { specifierOf } from "../../managers/release";
import { lookupError, stageProblem } from "../../registry/errors";
import { stageStateOf } from "../../registry/stages";
import { hashesOf } from "../../registry/tarball";
import { awaitVersion } from "./polling";
import { type Attempt, attemptUpload, type UploadInput } from "./upload-attempt";

export interface UploadOutput {
  readonly upload: "accepted" | "visible" | "trusted" | "staged";
  readonly shasum?: string;
  readonly stageId?: string | undefined;
  readonly usedPassword?: boolean;
}

export async function sendUpload(input: UploadInput, tools: StepTools): Promise<UploadOutput> {
  const { kind } = input.publisher;
  // A repeat is safe where the registry would refuse a second upload of the version.
  const mayPass = ({ failed }: Attempt): boolean =>
    input.repeats &&
    kind !== "unknown" &&
    (failed?.kind === "transient" || (failed?.kind === "uncertain" && kind === "built-in"));
  const attempts: Attempt[] = [];
  const last = await tools.retryBriefly(async () => {
    const attempt = await attemptUpload(input, tools);
    attempts.push(attempt);
    return attempt;
  }, mayPass);
  return { ...(await outcomeOf(input, last, attempts.slice(0, -1), tools)), usedPassword: last.usedPassword };
}

/**
 * A missing version does not prove that the upload failed: the registry may be scanning it, and then refuses a second.
 * With `isTaken` it has just refused one so, after an earlier attempt of ours.
 */
export async function findUpload(
  input: UploadInput,
  tools: StepTools,
  isTaken = false,
): Promise<UploadOutput | undefined> {
  const { registry, publisher, release, seconds } = input;
  if (input.stages) {
    const staged = stagedOutput(input);
    const state = await stageStateOf(registry, publisher, { ...release, shasum: staged.shasum });
    if (state.kind === "denied" || state.kind === "unreachable") throw lookupError(release.name, state);
    const foreign = state.kind === "foreign" && stageProblem(release, state);
    if (foreign) throw new Refusal(foreign, true);
    // A login that cannot list the stage compares the content once the version shows.
    const stage = "stage" in state ? state.stage : undefined;
    if (stage || (isTaken && state.kind !== "published")) return { ...staged, stageId: stage?.id };
  }
  if (isTaken) await awaitVersion(release, { registry, context: publisher, seconds }, tools);
  const found = await registry.find(publisher, release);
  if (found.kind === "absent") return undefined;
  if (found.kind !== "live") throw lookupError(release.name, found);
  return verifyOurTarball(input, tools);
}

async function outcomeOf(
  input: UploadInput,
  { failed, stageId }: Attempt,
  earlier: readonly Attempt[],
  tools: StepTools,
): Promise<UploadOutput> {
  const { publisher, registry, release } = input;
  const { kind } = publisher;
  const wasSentBefore = input.inDoubt || earlier.length > 0;
  if (kind === "stage" && (!failed || (wasSentBefore && failed.kind === "conflict"))) return { upload: "staged" };
  if (!failed) return input.stages ? { ...stagedOutput(input), stageId } : afterSuccess(input, tools);
  const mayHaveArrived = [failed, ...earlier.map((one) => one.failed)].some((one) => one?.mayHaveArrived);
  const error = mayHaveArrived && kind !== "unknown" ? failed.error : new Refusal(failed.error);
  if (kind === "unknown" || failed.kind === "otp") throw error;

  // A custom command may have repeated its own upload, and then the conflict is with that one.
  const isTaken = failed.kind === "conflict" && (wasSentBefore || kind !== "built-in");
  const isToLook = isTaken || (input.stages && failed.kind === "conflict");
  // Where nothing hints at an upload, ignore lookup errors, so that the publish error is the one reported.
  if (isToLook || (await registry.find(publisher, release)).kind === "live") {
    const found = await findUpload(input, tools, isTaken);
    if (found) return found;
  }
  if (failed.kind === "conflict")
    throw new Refusal(takenError(release, "is taken, though the registry does not show it"));
  throw error;
}

function stagedOutput({ packed }: UploadInput): UploadOutput {
  return { upload: "staged", ...(packed && { shasum: hashesOf(packed()).shasum }) };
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
