import { type Endpoint, endpointOf, publishSettingsOf, sourceOf } from "../managers/endpoint";
import { createManagers, type Managers } from "../managers/managers";
import type { Problem } from "../managers/problem";
import type { Publisher, RegistryContext } from "../managers/publisher";
import { isPlainName, isPlainVersion, type Release } from "../managers/release";
import { defaultRegistry, UnreadableSettings } from "../managers/settings/context";
import type { Challenge, Gatekeeper, Proof } from "../system/challenge";
import type { HttpResponse } from "../system/http";
import { Slots } from "../system/limiter";
import type { Host } from "../system/process";
import { challengeIn, proofHeaders } from "./challenge";
import { createClient, type RegistryError, type Request, type Send } from "./client";
import { type Authorship, authorshipOf, type Evidence } from "./compare";
import { loginAt, writersOf } from "./credentials";
import { writerProblems } from "./login-checks";
import {
  currentDocument,
  type DocumentLookup,
  type DownloadResult,
  downloadVersion,
  findVersion,
  listManifests,
  listPackage,
  type ManifestLookup,
  type PackageLookup,
  type StatusLookup,
  type VersionLookup,
  versionStatus,
} from "./lookup";
import { checkPublish, checkVersion, type PlannedPublish, type RegistryFindings } from "./publish-checks";
import { hasIdentity, uploadLogin } from "./trusted-publishing";
import type { Upload, UploadOutcome } from "./upload/upload";

/** Where and how a package goes out when the run gives no dist-tag. */
export interface Destination extends Gatekeeper {
  /** May hold a secret in its path: show only its host. */
  readonly registry: string;
  /** Whether that is the public registry, which is known to stage versions and to move dist-tags. */
  readonly isPublic: boolean;
  readonly tag: string;
  /** `undefined` leaves it to the registry. */
  readonly access: string | undefined;
}

/** Every answer is fresh, and no error holds a secret. `denied` means that only a new login helps. */
export interface Registry {
  /** Throws a `PropagateError` when the settings cannot be read. */
  destination(publisher: Publisher): Promise<Destination>;
  list(context: RegistryContext, name: string): Promise<PackageLookup>;
  manifests(context: RegistryContext, name: string): Promise<ManifestLookup>;
  document(context: RegistryContext, name: string): Promise<DocumentLookup>;
  find(context: RegistryContext, release: Release): Promise<VersionLookup>;
  download(context: RegistryContext, release: Release): Promise<DownloadResult>;
  status(context: RegistryContext, release: Release): Promise<StatusLookup>;
  /** The users who may publish the package, where the registry lists them. */
  writers(publisher: Publisher): Promise<readonly string[] | undefined>;
  /** Whether the login is missing or refused, and no job's identity can stand in for it. */
  isLoggedOut(publisher: Publisher): Promise<boolean>;
  /** What stands against any other write than an upload: the login, and its right to the package. */
  checkWriter(publisher: Publisher): Promise<Problem[]>;
  /** Whether the live version is what we published. */
  compare(context: RegistryContext, release: Release, evidence: Evidence): Promise<Authorship>;
  /** All that stands against a publish, as far as the package manager and the registry go. */
  checkPublish(planned: PlannedPublish): Promise<RegistryFindings>;
  /** The part of that which depends on the registry's versions. It takes one request. */
  checkVersion(planned: PlannedPublish): Promise<RegistryFindings>;
  /** Any request to the registry of a package, with its credential, proxy and certificates. */
  request(context: RegistryContext, name: string, request: Request): Promise<HttpResponse | RegistryError>;
  /** The same for one that may need the second factor. `command` is the one of npm's that makes it. */
  write(
    context: RegistryContext,
    name: string,
    request: Request & { readonly command: string },
    proof: Proof,
  ): Promise<HttpResponse | Challenge | RegistryError>;
  /** Throws a `PropagateError` for what is known before anything is sent. */
  upload(publisher: Publisher, upload: Upload, proof: Proof): Promise<UploadOutcome>;
}

const REQUESTS_AT_ONCE = 12;
/** Reading settings may start a process. */
const READINGS_AT_ONCE = 4;
/** Well within the life of a token that a job's identity gets. */
const TRUSTED_TOKEN_MS = 5 * 60_000;

export function createRegistry(host: Host, managers: Managers = createManagers(host)): Registry {
  const { settings } = managers;
  const [requests, readings] = [new Slots(REQUESTS_AT_ONCE), new Slots(READINGS_AT_ONCE)];
  const client = createClient(host.signal);
  const send: Send = (endpoint, request) => requests.use(() => client(endpoint, request));
  const tools = { send, seen: new Set<string>() };

  async function locate(context: RegistryContext, name: string, version?: string): Promise<Endpoint | RegistryError> {
    if (!isPlainName(name) || (version !== undefined && !isPlainVersion(version))) {
      return { kind: "unreachable", detail: "no registry can hold a package of that name and version" };
    }
    try {
      return await readings.use(() => endpointOf(settings, context, name));
    } catch (error) {
      if (error instanceof UnreadableSettings) return { kind: "unreachable", detail: error.detail };
      throw error;
    }
  }

  /** After a refusal, reads the settings again, and tries once more if the credential has changed. */
  async function at<T extends { kind: string }>(
    context: RegistryContext,
    { name, version }: { name: string; version?: string },
    ask: (endpoint: Endpoint) => Promise<T>,
  ): Promise<T | RegistryError> {
    const endpoint = await locate(context, name, version);
    if ("kind" in endpoint) return endpoint;
    const answer = await ask(endpoint);
    if (answer.kind !== "denied") return answer;
    settings.forget(sourceOf(settings, context));
    const renewed = await locate(context, name);
    return "kind" in renewed || renewed.credential?.value === endpoint.credential?.value ? answer : ask(renewed);
  }

  const trusted = new Map<string, { readonly until: number; readonly endpoint: Endpoint }>();

  /** With trusted publishing, only the token for an upload may ask for a version's status. */
  async function asPublisher(context: RegistryContext, name: string, endpoint: Endpoint): Promise<Endpoint> {
    const job = settings.contextOf(sourceOf(settings, context));
    if (!context.publish || !hasIdentity(job)) return endpoint;
    const known = trusted.get(endpoint.url + name);
    if (known && known.until > Date.now()) return known.endpoint;
    const login = await uploadLogin(send, endpoint, name, await publishSettingsOf(settings, context), job);
    trusted.set(endpoint.url + name, { until: Date.now() + TRUSTED_TOKEN_MS, endpoint: login.endpoint });
    return login.endpoint;
  }

  const status: Registry["status"] = async (context, release) => {
    const endpoint = await locate(context, release.name, release.version);
    if ("kind" in endpoint) return endpoint;
    return versionStatus(send, await asPublisher(context, release.name, endpoint), release);
  };
  const list: Registry["list"] = (context, name) => at(context, { name }, (to) => listPackage(tools, to, name));
  const find: Registry["find"] = (context, release) => at(context, release, (to) => findVersion(tools, to, release));
  const download: Registry["download"] = (context, release) =>
    at(context, release, (to) => downloadVersion(tools, to, release));
  const checks = { settings, send, list, status };

  return {
    list,
    find,
    download,
    status,
    manifests: (context, name) => at(context, { name }, (to) => listManifests(tools, to, name)),
    document: (context, name) => at(context, { name }, (to) => currentDocument(tools, to, name)),
    checkWriter: async (publisher) =>
      writerProblems(send, await endpointOf(settings, publisher, publisher.name), publisher.name),
    checkPublish: (planned) => checkPublish(checks, planned),
    checkVersion: (planned) => checkVersion(checks, planned),
    request: (context, name, request) => at(context, { name }, (to) => send(to, request)),
    write: (context, name, { command, ...request }, proof) =>
      at<HttpResponse | Challenge | RegistryError>(context, { name }, async (to) => {
        if (!/^[!-~]*$/.test(proof.otp ?? "")) return { kind: "challenge" };
        const answer = await send(to, { ...request, headers: { ...request.headers, ...proofHeaders(proof, command) } });
        return (answer.kind === "response" && challengeIn(send, to, answer)) || answer;
      }),
    upload: async (publisher, upload, proof) =>
      (await import("./upload/upload")).uploadTarball(checks, publisher, upload, proof),
    writers: async (publisher) =>
      writersOf(send, await endpointOf(settings, publisher, publisher.name), publisher.name),
    async isLoggedOut(publisher) {
      if (hasIdentity(settings.contextOf(sourceOf(settings, publisher)))) return false;
      const login = await loginAt(send, await endpointOf(settings, publisher, publisher.name), publisher.name);
      return login.status === "rejected" || login.status === "missing";
    },
    async destination(publisher) {
      const { url, behind = url } = await endpointOf(settings, publisher, publisher.name);
      const { tag = "latest", access, otp } = await publishSettingsOf(settings, publisher);
      const isPublic = new URL(behind).host === new URL(await defaultRegistry()).host;
      return { registry: url, isPublic, tag, access, otp };
    },
    async compare(context, release, evidence) {
      const live = await find(context, release);
      if (live.kind !== "live") return "unknown";
      const comparison = { live, location: context.location, evidence, download: () => download(context, release) };
      return authorshipOf(comparison, managers, host);
    },
  };
}
