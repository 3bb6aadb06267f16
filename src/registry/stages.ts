// Staged versions: they have taken their number, and cannot be installed until a person approves them.
import { PropagateError } from "../errors";
import type { Publisher } from "../managers/publisher";
import { asListed, type Release } from "../managers/release";
import { textOf, valuesOf } from "../managers/values";
import type { Challenge, Proof } from "../system/challenge";
import { errorOf, httpStatusOf, isOutage, jsonOf, type RegistryError } from "./client";
import type { DownloadResult } from "./lookup";
import type { Registry } from "./registry";

export interface Stage extends Release {
  readonly id: string;
  /** The dist-tag that moves to it when it is approved. */
  readonly tag: string;
  /** Who staged it, and when. */
  readonly actor: string | undefined;
  readonly createdAt: string | undefined;
  readonly shasum: string | undefined;
}

/** `closed`: the registry has staging, and does not let this login see it. That is so for trusted publishing. */
export type StageListing =
  | { readonly kind: "stages"; readonly stages: readonly Stage[] }
  | { readonly kind: "closed" | "unsupported" }
  | RegistryError;

/** What has become of a tarball that was staged, or may have been. */
export type StageState =
  /** `isScanned` is false where the registry has no status route, and so may still be scanning it. */
  | { readonly kind: "ready"; readonly stage: Stage; readonly isScanned: boolean }
  | { readonly kind: "scanning" | "blocked"; readonly stage: Stage | undefined }
  /** Another tarball has its number. */
  | { readonly kind: "foreign"; readonly stage: Stage }
  | { readonly kind: "published" | "rejected" }
  /** It is not listed. It may have been approved a moment ago. */
  | { readonly kind: "missing" }
  /** This login cannot list it, and no scan is known to hold it up. */
  | { readonly kind: "unseen" }
  | RegistryError;

/** `early`: its scan has not passed. `gone`: it is approved or rejected already. */
export type StageOutcome = { readonly kind: "done" | "early" | "gone" | "forbidden" } | Challenge | RegistryError;

const PER_PAGE = 100;
const DOWNLOAD_MS = 600_000;

export async function listStages(registry: Registry, publisher: Publisher): Promise<StageListing> {
  const { name } = publisher;
  const stages = new Map<string, Stage>();
  for (let page = 0, seen = 0; ; page++) {
    const path = `-/stage?${new URLSearchParams({ package: name, page: String(page), perPage: String(PER_PAGE) })}`;
    const answer = await registry.request(publisher, name, { path, headers: { "cache-control": "no-cache" } });
    if (answer.kind !== "response") return answer;
    const { items, total } = valuesOf(jsonOf(answer));
    if (answer.status !== 200 || !Array.isArray(items)) return whyUnlisted(registry, publisher, answer.status);
    const known = stages.size;
    for (const stage of items.flatMap(stageIn)) stages.set(stage.id, stage);
    seen += items.length;
    if (stages.size === known || !(seen < Number(total)))
      return { kind: "stages", stages: [...stages.values()].filter((stage) => stage.name === name) };
  }
}

/** A stage is known by its name, its version and its checksum. With an `id`, no other stage of the same bytes counts. */
export async function stageStateOf(
  registry: Registry,
  publisher: Publisher,
  release: Release & { readonly shasum: string | undefined; readonly id?: string },
): Promise<StageState> {
  const [listing, told] = await Promise.all([listStages(registry, publisher), registry.status(publisher, release)]);
  if (listing.kind === "denied" || listing.kind === "unreachable") return listing;
  if (told.kind === "denied" || told.kind === "unreachable") return told;
  const status = told.kind;
  const listed = listing.kind === "stages" ? listing.stages : [];
  const same = listed.filter(({ version }) => version === asListed(release.version));
  const stage = same.find(({ id, shasum }) => shasum === release.shasum && id === (release.id ?? id));
  if (!stage && same[0]) return { kind: "foreign", stage: same[0] };
  if (status === "published") return { kind: "published" };
  if (status === "blocked") return { kind: "blocked", stage };
  // Beside a listed stage, `deleted` is the status of an earlier one.
  if (status === "validating" || (stage && status === "deleted")) return { kind: "scanning", stage };
  if (stage && status === "staged") return { kind: "ready", stage, isScanned: true };

  const published = await registry.list(publisher, release.name);
  if (published.kind === "denied" || published.kind === "unreachable") return published;
  const { versions = [], distTags = {} } = published.kind === "found" ? published : {};
  // This comes first even for a listed stage, as Verdaccio lets a direct publish take a staged number.
  if (versions.includes(asListed(release.version))) return { kind: "published" };
  if (status === "deleted") return { kind: "rejected" };
  if (status === "staged") return { kind: "unseen" };
  if (!stage && listing.kind === "stages") return { kind: "missing" };

  // A registry that tells the status of another version has merely not caught up with this one.
  const other = distTags.latest ?? versions.at(-1);
  const ofOther = other === undefined ? told : await registry.status(publisher, { ...release, version: other });
  if (ofOther.kind === "denied" || ofOther.kind === "unreachable") return ofOther;
  if (ofOther.kind !== "untold") return { kind: "scanning", stage };
  return stage ? { kind: "ready", stage, isScanned: false } : { kind: "unseen" };
}

export async function downloadStage(registry: Registry, publisher: Publisher, { id }: Stage): Promise<DownloadResult> {
  const request = { path: `${pathOf(id)}/tarball`, headers: { "accept-encoding": "identity" }, timeout: DOWNLOAD_MS };
  const answer = await registry.request(publisher, publisher.name, request);
  if (answer.kind === "response" && answer.status === 200) return { kind: "downloaded", tarball: answer.body };
  return httpStatusOf(answer) === 404 ? { kind: "absent" } : errorAt(registry, publisher, answer);
}

/** Approving makes the version public, and rejecting frees its number. Either is sent once. Throws for an odd refusal. */
export async function decideStage(
  registry: Registry,
  publisher: Publisher,
  { id, decision }: { readonly id: string; readonly decision: "approve" | "reject" },
  proof: Proof,
): Promise<StageOutcome> {
  const route =
    decision === "approve" ? { method: "POST", path: `${pathOf(id)}/approve` } : { method: "DELETE", path: pathOf(id) };
  const answer = await registry.write(publisher, publisher.name, { ...route, command: "stage" }, proof);
  if (answer.kind !== "response") return answer;
  if (answer.status < 300) return { kind: "done" };
  const kind = ({ 403: "forbidden", 404: "gone", 409: "early" } as const)[answer.status];
  if (kind) return { kind };
  const mayPass = answer.status === 401 || (isOutage(answer.status) && answer.status !== 429);
  if (mayPass) return errorAt(registry, publisher, answer);
  const hint =
    answer.status === 429
      ? "That follows too many requests or wrong codes: wait some minutes."
      : "Try it on the registry's website.";
  throw new PropagateError(
    "registry",
    `The registry answers ${answer.status} when asked to ${decision} ${publisher.name}.`,
    hint,
  );
}

function pathOf(id: string): string {
  return `-/stage/${encodeURIComponent(id)}`;
}

/** An expired login may get any of the answers that a registry without staging gives. */
async function whyUnlisted(registry: Registry, publisher: Publisher, status: number): Promise<StageListing> {
  const { registry: url } = await registry.destination(publisher);
  const { host } = new URL(url);
  if (isOutage(status)) return { kind: "unreachable", detail: `${host} answered ${status}` };
  if (await registry.isLoggedOut(publisher)) return { kind: "denied", detail: `${host} does not take the login` };
  return { kind: status === 401 || status === 403 ? "closed" : "unsupported" };
}

async function errorAt(
  registry: Registry,
  publisher: Publisher,
  answer: Parameters<typeof errorOf>[1],
): Promise<RegistryError> {
  return errorOf({ url: (await registry.destination(publisher)).registry }, answer);
}

function stageIn(item: unknown): Stage[] {
  const values = valuesOf(item);
  const [id, name, version] = [textOf(values.id), textOf(values.packageName), textOf(values.version)];
  if (id === undefined || name === undefined || version === undefined) return [];
  const [actor, createdAt, shasum] = [textOf(values.actor), textOf(values.createdAt), textOf(values.shasum)];
  return [{ id, name, version, tag: textOf(values.tag) ?? "latest", actor, createdAt, shasum }];
}
