// The built-in publish of every package manager. It uploads exactly the inspected bytes, and runs no script.
import { resolve } from "node:path";
import { interrupted, PropagateError } from "../../errors";
import { endpointOf, publishSettingsOf, sourceOf } from "../../managers/endpoint";
import { checkPackedManifest, withPackedManifest } from "../../managers/packed-manifest";
import type { Publisher } from "../../managers/publisher";
import type { SettingsReader } from "../../managers/settings/reader";
import { classifyAnswer, type UploadFailure } from "../../managers/upload-failure";
import { parsed, textOf, type Values, valuesOf } from "../../managers/values";
import type { Challenge, Proof } from "../../system/challenge";
import { challengeIn, proofHeaders } from "../challenge";
import type { Send } from "../client";
import { readOutline } from "../tarball";
import { impliedProvenance, uploadLogin } from "../trusted-publishing";
import { callApart, needsOwnProcess } from "./apart";
import { callLibrary, type LibraryResult } from "./library";
import { DESCRIBING_FILES, registryManifest } from "./manifest";

export interface Upload {
  /** The path of the bytes. */
  readonly tarball: string;
  /** `undefined` leaves the dist-tag to the manager's settings. */
  readonly tag: string | undefined;
  /** The commit that they were made from. */
  readonly gitHead: string | undefined;
  /** Whether the version is to wait for an approval. */
  readonly stages: boolean;
}

export type UploadOutcome =
  | Extract<LibraryResult, { kind: "accepted" }>
  /** `words` are the registry's or the network's own. They may hold a secret. */
  | { readonly kind: "failed"; readonly failure: UploadFailure; readonly words: string }
  | Challenge;

const MOST_CHARACTERS = 1000;

/** Tries once: repeating is the caller's choice. It throws only for what is known before anything is sent. */
export async function uploadTarball(
  { settings: reader, send }: { readonly settings: SettingsReader; readonly send: Send },
  publisher: Publisher,
  upload: Upload,
  proof: Proof,
): Promise<UploadOutcome> {
  const { name } = publisher;
  const context = reader.contextOf(sourceOf(reader, publisher));
  const tarball = await readOutline(upload.tarball, (path) => DESCRIBING_FILES.test(path));
  if (!tarball) throw new PropagateError("file", `${upload.tarball} is no tarball.`, "Have it packed again.");
  const settings = await settingsFor(reader, publisher, tarball.manifest);
  const login = await uploadLogin(send, await endpointOf(reader, publisher, name), name, settings, context);
  const { endpoint } = login;
  const provenance =
    settings.provenance ?? (!settings.provenanceFile && (await impliedProvenance(send, login, name, context)));
  const completed = await registryManifest(tarball, settings.client, upload.gitHead);
  // Every manager but Bun puts a manifest's own `tag` field before its settings. The library would put it before the run's too.
  const ownTag = settings.client === "bun" ? undefined : textOf(completed.tag);
  const defaultTag = upload.tag ?? ownTag ?? settings.tag ?? "latest";
  const manifest = completed.tag === defaultTag ? completed : { ...completed, tag: undefined };
  const options = {
    defaultTag,
    // Yarn's setting for the access is also there for packages without a scope, which are always public.
    access: name.startsWith("@") || settings.access === "public" ? (settings.access ?? null) : null,
    provenance: provenance === true,
    provenanceFile: settings.provenanceFile && resolve(context.cwd, settings.provenanceFile),
    stage: upload.stages,
    headers: proofHeaders(proof, upload.stages ? "stage" : "publish"),
  };
  const call = { endpoint, manifest, tarball: upload.tarball, options };
  const result = await (needsOwnProcess(call) ? callApart(call, context) : callLibrary(call, context.signal));
  if (result.kind === "accepted") return result;
  if (context.signal?.aborted) throw interrupted();
  if (result.kind === "error") return failed(undefined, result.words, result.mayBeSent);

  const { status, authenticate, body } = result;
  const answer = { status, headers: { "www-authenticate": authenticate }, body: Buffer.from(body) };
  const said = ["code", "error", "message", "reason"].flatMap((key) => textOf(valuesOf(parsed(body))[key]) ?? []);
  const words = `${status} ${[...new Set(said)].join(" ") || body}`;
  return challengeIn(send, endpoint, { kind: "response", ...answer }) ?? failed(status, words, true);
}

/** The package's own settings, and where those are silent the `publishConfig` in its tarball. */
async function settingsFor(
  reader: SettingsReader,
  publisher: Publisher,
  manifest: Values,
): ReturnType<typeof publishSettingsOf> {
  const [problem] = await checkPackedManifest(reader, publisher, manifest);
  if (problem) throw new PropagateError("checks-failed", problem.message, problem.hint);
  const own = await publishSettingsOf(reader, publisher);
  if (own.dryRun) {
    const message = `${publisher.name} would not be uploaded: "dry-run" is set.`;
    throw new PropagateError("checks-failed", message, "Remove that setting.");
  }
  const { tag, access, provenance } = await publishSettingsOf(reader, withPackedManifest(publisher, manifest));
  return { ...own, tag: own.tag ?? tag, access: own.access ?? access, provenance: own.provenance ?? provenance };
}

function failed(status: number | undefined, words: string, mayBeSent: boolean): UploadOutcome {
  const failure = classifyAnswer({ status, text: words }, mayBeSent);
  return { kind: "failed", failure, words: words.trim().slice(0, MOST_CHARACTERS) };
}
