import { endpointOf } from "../../managers/endpoint";
import type { PackageLocation } from "../../managers/location";
import { scopeOf } from "../../managers/release";
import type { Network } from "../../managers/settings/network";
import type { SettingsReader } from "../../managers/settings/reader";
import type { ManagerSettings } from "../../managers/settings/settings";
import { errorOf, type Send } from "../client";
import type { Packed } from "./packed";

/** `detail` holds no secret. `status` is the registry's, if it answered with an error. */
export type Reply =
  | { kind: "found"; body: Buffer }
  | { kind: "missing" }
  | { kind: "failed"; detail: string; status?: number | undefined };

/** One registry setting that the overlay takes the place of. */
export interface Route {
  /** `undefined` for the general setting. */
  readonly scope: string | undefined;
  readonly registry: string;
  /** The registry's URL as the manager writes it into lockfiles. */
  readonly written: string;
  /** Whether the manager downloads published tarballs by itself, so that a document keeps their URLs. */
  readonly keepsUrls: boolean;
  readonly packed: readonly Packed[];
  /** Reads with the credential that the manager has for packages of this scope. */
  get(url: string, scope: string | undefined, accept: string): Promise<Reply>;
}

export interface Routing {
  readonly settings: ManagerSettings;
  readonly network: Network;
  readonly routes: readonly Route[];
  /** The `scope` of the setting that applies to packages of this scope. */
  settingOf(scope: string | undefined): Promise<string | undefined>;
}

/** As long as npm gives a download. */
const TIMEOUT_MS = 300_000;

/** Finds the settings that the packed packages are installed by. Every other one stays, and so bypasses the overlay. */
export async function findRoutes(
  location: PackageLocation,
  packed: readonly Packed[],
  reader: SettingsReader,
  send: Send,
): Promise<Routing> {
  // Read again during the install, the settings could name the overlay itself.
  const settings = await reader.read({ location });
  const fixed = { ...reader, read: async () => settings };
  const connectionOf = remembered((scope) => settings.connection({ scope, publish: undefined }));
  const endpointFor = remembered((scope) => endpointOf(fixed, { location }, scope ? `${scope}/any` : "any"));

  async function get(url: string, scope: string | undefined, accept: string): Promise<Reply> {
    const endpoint = await endpointFor(scope);
    const answer = await send(endpoint, { path: url, headers: { accept }, timeout: TIMEOUT_MS });
    const status = answer.kind === "response" ? answer.status : 0;
    if (answer.kind === "response" && status === 200) return { kind: "found", body: answer.body };
    if (status === 404) return { kind: "missing" };
    return { kind: "failed", detail: errorOf(endpoint, answer).detail, status: status >= 400 ? status : undefined };
  }

  // Bun has to do without its cache, so its other downloads are better shared through the overlay too.
  const wanted = [...packed, ...(location.manager === "bun" ? [undefined] : [])];
  const routes = new Map<string, Route>();
  for (const tarball of wanted) {
    const { scope, front } = await connectionOf(tarball && scopeOf(tarball.name));
    const { url: registry } = await endpointFor(tarball && scopeOf(tarball.name));
    const key = `${scope} ${registry}`;
    routes.set(key, {
      scope,
      registry,
      written: front?.replace(/\/*$/, "/") ?? registry,
      keepsUrls: location.manager === "yarn-berry",
      packed: [...(routes.get(key)?.packed ?? []), ...(tarball ? [tarball] : [])],
      get,
    });
  }
  const { network } = await connectionOf(undefined);
  return { settings, network, routes: [...routes.values()], settingOf: async (of) => (await connectionOf(of)).scope };
}

function remembered<T>(compute: (scope: string | undefined) => T): (scope: string | undefined) => T {
  const known = new Map<string | undefined, T>();
  return (scope) => {
    const value = known.get(scope) ?? compute(scope);
    known.set(scope, value);
    return value;
  };
}
