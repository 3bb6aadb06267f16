import { isOlder } from "../managers/copies/old";
import type { Endpoint } from "../managers/endpoint";
import { asListed, isPlainVersion, type Release } from "../managers/release";
import { textOf, textsOf, type Values, valuesOf } from "../managers/values";
import { errorOf, escapeName, httpStatusOf, isOutage, jsonOf, type RegistryError, type Send } from "./client";
import { loginAt } from "./credentials";

export interface PackageListing {
  readonly kind: "found";
  readonly versions: readonly string[];
  readonly deprecated: readonly string[];
  /** Versions that only `time` lists: they were unpublished, or are hidden while the registry scans them. */
  readonly unpublished: readonly string[];
  readonly distTags: Readonly<Record<string, string>>;
}

export interface LiveVersion {
  readonly kind: "live";
  readonly integrity: string | undefined;
  readonly shasum: string | undefined;
  readonly tarballUrl: string | undefined;
}

export type Absent = { kind: "absent" };
export type PackageLookup = PackageListing | Absent | RegistryError;
export type DocumentLookup = { kind: "document"; document: Values } | Absent | RegistryError;
export type ManifestLookup = { kind: "manifests"; versions: Values } | Absent | RegistryError;
export type VersionLookup = LiveVersion | Absent | RegistryError;
export type DownloadResult = { kind: "downloaded"; tarball: Buffer } | Absent | RegistryError;

const STATUSES = ["validating", "staged", "published", "blocked", "deleted"] as const;

/** How far a version has got on a registry that scans what it is sent. */
export type VersionStatus = (typeof STATUSES)[number];

export type StatusLookup = { readonly kind: VersionStatus | "untold" } | RegistryError;

export interface LookupTools {
  readonly send: Send;
  /** The URL of each package that has been found during this run. */
  readonly seen: Set<string>;
}

/** The short form of a package's document is the one that installs read, and has no times. */
const SHORT = "application/vnd.npm.install-v1+json; q=1.0, application/json; q=0.8, */*";

export async function listPackage(tools: LookupTools, endpoint: Endpoint, name: string): Promise<PackageLookup> {
  const answer = await readDocument(tools, endpoint, name, "application/json");
  return answer.kind === "document" ? listingOf(answer.document) : answer;
}

export function listingOf(document: Values): PackageListing {
  const versions = valuesOf(document.versions);
  const time = valuesOf(document.time);
  const once = [...Object.keys(time).filter(isPlainVersion), ...textsOf(valuesOf(time.unpublished).versions)];
  return {
    kind: "found",
    versions: Object.keys(versions),
    deprecated: Object.keys(versions).filter((version) => valuesOf(versions[version]).deprecated),
    unpublished: [...new Set(once)].filter((version) => !(version in versions)),
    distTags: Object.fromEntries(
      Object.entries(valuesOf(document["dist-tags"])).map(([tag, version]) => [tag, String(version)]),
    ),
  };
}

/** What a rollback leaves: a version that is deprecated, and above `latest`. */
export function isTakenBack({ deprecated, distTags }: PackageListing, version: string): boolean {
  return deprecated.includes(version) && isOlder(distTags.latest ?? "", version);
}

/** The manifest of each version. */
export async function listManifests(tools: LookupTools, endpoint: Endpoint, name: string): Promise<ManifestLookup> {
  const answer = await readDocument(tools, endpoint, name, "application/json");
  return answer.kind === "document" ? { kind: "manifests", versions: valuesOf(answer.document.versions) } : answer;
}

/** The whole document as a write starts from it, which no cache in front of the registry answers. */
export function currentDocument(tools: LookupTools, endpoint: Endpoint, name: string): Promise<DocumentLookup> {
  return readDocument(tools, endpoint, name, "application/json", "?write=true");
}

export async function findVersion(tools: LookupTools, endpoint: Endpoint, release: Release): Promise<VersionLookup> {
  const answer = await readDocument(tools, endpoint, release.name, SHORT);
  if (answer.kind !== "document") return answer;
  const manifest = valuesOf(answer.document.versions)[asListed(release.version)];
  if (manifest === undefined) return { kind: "absent" };
  const { integrity, shasum, tarball } = valuesOf(valuesOf(manifest).dist);
  return { kind: "live", integrity: textOf(integrity), shasum: textOf(shasum), tarballUrl: textOf(tarball) };
}

/** A registry tells it only to those who may publish the package. Every caller polls, so it is asked once. */
export async function versionStatus(send: Send, endpoint: Endpoint, { name, version }: Release): Promise<StatusLookup> {
  if (endpoint.credential === undefined && endpoint.network.cert === undefined) return { kind: "untold" };
  const path = `-/package/${escapeName(name)}/version/${asListed(version)}/status`;
  const answer = await send(endpoint, { path, headers: { "cache-control": "no-cache" }, repeatable: false });
  if (answer.kind !== "response" || isOutage(answer.status)) return errorOf(endpoint, answer);
  const { status } = valuesOf(answer.status === 200 ? jsonOf(answer) : undefined);
  return { kind: STATUSES.find((known) => known === status) ?? "untold" };
}

export async function downloadVersion(
  tools: LookupTools,
  endpoint: Endpoint,
  release: Release,
): Promise<DownloadResult> {
  const found = await findVersion(tools, endpoint, release);
  if (found.kind !== "live") return found;
  const { tarballUrl = "" } = found;
  if (!/^https?:/.test(tarballUrl) || !URL.canParse(tarballUrl)) {
    return { kind: "unreachable", detail: `${new URL(endpoint.url).host} names no tarball for that version` };
  }
  // Publishers write `http:` whatever the registry speaks, and some registries keep that.
  const secure = tarballUrl.replace(/^http:/, "https:");
  const path = new URL(secure).origin === new URL(endpoint.url).origin ? secure : tarballUrl;
  // Some registries would compress a tarball a second time.
  const answer = await tools.send(endpoint, { path, headers: { "accept-encoding": "identity" } });
  if (answer.kind === "response" && answer.status === 200) return { kind: "downloaded", tarball: answer.body };
  return httpStatusOf(answer) === 404 ? { kind: "absent" } : errorOf(endpoint, answer);
}

async function readDocument(
  { send, seen }: LookupTools,
  endpoint: Endpoint,
  name: string,
  accept: string,
  query = "",
): Promise<DocumentLookup> {
  const answer = await send(endpoint, {
    path: escapeName(name) + query,
    headers: { accept, "cache-control": "no-cache" },
  });
  const status = httpStatusOf(answer);
  const document = valuesOf(jsonOf(answer));
  // A package that was unpublished as a whole may come with a 404.
  const isDocument =
    status === 200 ? document.name || document.versions || document.time : status === 404 && document.time;
  if (isDocument) {
    seen.add(endpoint.url + name);
    return { kind: "document", document };
  }
  if (status !== 404) return errorOf(endpoint, answer);
  if (endpoint.credential === undefined) return { kind: "absent" };

  // A registry may answer 404 for a private package when the token has expired, as it does without a token.
  const { status: auth } = await loginAt(send, endpoint, name);
  const hasExpired = auth === "rejected" || (auth === "unknown" && seen.has(endpoint.url + name));
  if (!hasExpired) return { kind: "absent" };
  return { kind: "denied", detail: `${new URL(endpoint.url).host} no longer takes the login` };
}
