import { type Endpoint, endpointOf, publishSettingsOf, sourceOf } from "../managers/endpoint";
import { createManagers, type Managers } from "../managers/managers";
import type { Publisher, RegistryContext } from "../managers/publisher";
import { isPlainName, isPlainVersion, type Release } from "../managers/release";
import { UnreadableSettings } from "../managers/settings/context";
import type { HttpResponse } from "../system/http";
import { Slots } from "../system/limiter";
import type { Host } from "../system/process";
import { createClient, type RegistryError, type Request, type Send } from "./client";
import { type Authorship, authorshipOf, type Evidence } from "./compare";
import {
  type DownloadResult,
  downloadVersion,
  findVersion,
  listManifests,
  listPackage,
  type ManifestLookup,
  type PackageLookup,
  type VersionLookup,
} from "./lookup";
import { checkPublish, checkVersion, type PlannedPublish, type RegistryFindings } from "./publish-checks";

/** Where and how a package goes out when the run gives no dist-tag. */
export interface Destination {
  /** May hold a secret in its path: show only its host. */
  readonly registry: string;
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
  find(context: RegistryContext, release: Release): Promise<VersionLookup>;
  download(context: RegistryContext, release: Release): Promise<DownloadResult>;
  /** Whether the live version is what we published. */
  compare(context: RegistryContext, release: Release, evidence: Evidence): Promise<Authorship>;
  /** All that stands against a publish, as far as the package manager and the registry go. */
  checkPublish(planned: PlannedPublish): Promise<RegistryFindings>;
  /** The part of that which depends on the registry's versions. It takes one request. */
  checkVersion(planned: PlannedPublish): Promise<RegistryFindings>;
  /** Any request to the registry of a package, with its credential, proxy and certificates. */
  request(context: RegistryContext, name: string, request: Request): Promise<HttpResponse | RegistryError>;
}

const REQUESTS_AT_ONCE = 12;
/** Reading settings may start a process. */
const READINGS_AT_ONCE = 4;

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

  const list: Registry["list"] = (context, name) => at(context, { name }, (to) => listPackage(tools, to, name));
  const find: Registry["find"] = (context, release) => at(context, release, (to) => findVersion(tools, to, release));
  const download: Registry["download"] = (context, release) =>
    at(context, release, (to) => downloadVersion(tools, to, release));
  const checks = { settings, send, list };

  return {
    list,
    find,
    download,
    manifests: (context, name) => at(context, { name }, (to) => listManifests(tools, to, name)),
    checkPublish: (planned) => checkPublish(checks, planned),
    checkVersion: (planned) => checkVersion(checks, planned),
    request: (context, name, request) => at(context, { name }, (to) => send(to, request)),
    async destination(publisher) {
      const { url } = await endpointOf(settings, publisher, publisher.name);
      const { tag = "latest", access } = await publishSettingsOf(settings, publisher);
      return { registry: url, tag, access };
    },
    async compare(context, release, evidence) {
      const live = await find(context, release);
      if (live.kind !== "live") return "unknown";
      const comparison = { live, location: context.location, evidence, download: () => download(context, release) };
      return authorshipOf(comparison, managers, host);
    },
  };
}
