// A plugin that runs inside Yarn 4. It fetches the packed packages from the overlay, and leaves every other request to
// Yarn. It also keeps their zips out of the shared cache: Yarn files a zip there under its version alone, and would go
// on using it after other bytes were published. Its input is in a JSON file beside it, named like itself plus `.json`.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { Agent, get, type IncomingMessage } from "node:http";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import type { Release } from "../../../managers/release";
import { OTHER_HOST } from "../addresses";

interface PluginRelease extends Release {
  /** Tells these bytes from others under the same version. */
  readonly shasum: string;
  /** The host of the package's real registry. */
  readonly host: string;
  /** The overlay's URL for that registry. */
  readonly overlay: string;
}

export interface PluginInput {
  readonly releases: readonly PluginRelease[];
  /** Where the zips of packed versions go if Plug'n'Play goes on reading them after the install. */
  readonly lastingZips: string;
  /** Where they go if only the install reads them. */
  readonly passingZips: string;
}

/** The parts of Yarn's own modules that the plugin uses. */
interface YarnModules {
  "@yarnpkg/core": { Cache: { prototype: YarnCache }; structUtils: { stringifyIdent(locator: Locator): string } };
  "@yarnpkg/fslib": { npath: { toPortablePath(path: string): string } };
}

interface YarnCache {
  readonly cwd: string;
  readonly cacheKey: string;
  readonly configuration: { readonly projectCwd: string; get(setting: string): unknown };
  getLocatorPath(this: YarnCache, locator: Locator, checksum: string | null): string;
  getLocatorMirrorPath(this: YarnCache, locator: Locator): string | null;
}

interface Locator {
  readonly reference: string;
  readonly locatorHash: string;
}

interface YarnResponse<Body = unknown> {
  readonly statusCode: number | undefined;
  readonly headers: object;
  readonly body: Body;
}

type RequireFromYarn = <Name extends keyof YarnModules>(name: Name) => YarnModules[Name];
type Fetch = () => Promise<YarnResponse>;

interface Hooks {
  wrapNetworkRequest(fetchItself: Fetch, request: { target: string | URL; method: string }): Promise<Fetch>;
}

export const name = "propagate-overlay";

export function factory(requireFromYarn: RequireFromYarn): { hooks: Hooks } {
  const input: PluginInput = JSON.parse(readFileSync(`${__filename}.json`, "utf8"));
  keepOutOfSharedCache(input, requireFromYarn);
  return {
    hooks: {
      wrapNetworkRequest: async (fetchItself, { target, method }) =>
        method === "GET" ? async () => (await fromOverlay(input, new URL(target))) ?? fetchItself() : fetchItself,
    },
  };
}

function keepOutOfSharedCache({ releases, lastingZips, passingZips }: PluginInput, load: RequireFromYarn): void {
  const { Cache, structUtils } = load("@yarnpkg/core");
  const { npath } = load("@yarnpkg/fslib");

  function releaseOf(locator: Locator): PluginRelease | undefined {
    // The reference of a patched package holds that of its source, percent-encoded.
    const [, locked] = /(?:^|@)npm:([\w.-]+)/.exec(locator.reference.replace(/%(25)*3A/gi, ":")) ?? [];
    return releases.find(({ name, version }) => name === structUtils.stringifyIdent(locator) && version === locked);
  }

  const { getLocatorPath, getLocatorMirrorPath } = Cache.prototype;
  Cache.prototype.getLocatorMirrorPath = function (locator) {
    return releaseOf(locator) ? null : getLocatorMirrorPath.call(this, locator);
  };
  Cache.prototype.getLocatorPath = function (locator, checksum) {
    const release = releaseOf(locator);
    const { configuration } = this;
    const isShared = configuration.get("enableGlobalCache") || !this.cwd.startsWith(`${configuration.projectCwd}/`);
    if (!release || !isShared) return getLocatorPath.call(this, locator, checksum);

    const folder = configuration.get("nodeLinker") === "pnp" ? lastingZips : passingZips;
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, ".gitignore"), "*\n");
    const slug = `${release.name.replace("/", "-")}-npm-${release.version}`;
    const file = `${slug}-${locator.locatorHash.slice(0, 10)}-${release.shasum.slice(0, 10)}${this.cacheKey}.zip`;
    return npath.toPortablePath(join(folder, file));
  };
}

/** Yarn caches only the metadata that it has fetched itself, so nothing from the overlay outlasts the install. */
async function fromOverlay({ releases }: PluginInput, url: URL): Promise<YarnResponse | undefined> {
  const last = url.pathname.split("/").at(-1)?.replace(/%2f/i, "/");
  const named = releases.find(({ name, host }) => name === last && host === url.host);
  if (named) {
    const response = await download(named.overlay + named.name);
    if (response.statusCode !== 200) throw new Error(`${named.name}: ${response.body}`);
    return { ...response, body: JSON.parse(String(response.body)) };
  }
  for (const { version, overlay } of releases) {
    if (!url.pathname.includes(version)) continue;
    const response = await download(overlay + OTHER_HOST + url.host + url.pathname + url.search);
    if (response.statusCode === 200) return response;
  }
  return undefined;
}

async function download(url: string): Promise<YarnResponse<Buffer>> {
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    // A new agent ignores any proxy that the global one is set to use.
    get(url, { agent: new Agent() }, resolve).on("error", reject);
  });
  return { statusCode: response.statusCode, headers: {}, body: await buffer(response) };
}
