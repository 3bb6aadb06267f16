import type { Release } from "../../../managers/release";
import { ELSEWHERE } from "../addresses";

export interface PluginRelease extends Release {
  /** Tells these bytes from others under the same version. */
  readonly shasum: string;
  /** The host of the package's real registry. */
  readonly host: string;
  /** The overlay's URL for that registry. */
  readonly overlay: string;
}

export interface PluginInput {
  readonly releases: readonly PluginRelease[];
  /** Where the zips of packed versions go if Plug'n'Play goes on reading them, and where if only the install does. */
  readonly lastingZips: string;
  readonly passingZips: string;
}

/**
 * The source of a plugin for Yarn 4, which fetches the packed packages from the overlay and leaves every other request
 * to Yarn. It also keeps their zips out of the shared cache: Yarn files a zip there under its version alone, and would
 * go on using it after other bytes were published.
 */
export function yarnPlugin(input: PluginInput): string {
  return String.raw`const { releases, lastingZips, passingZips } = ${JSON.stringify(input)};

module.exports = {
  name: "propagate-overlay",
  factory(require) {
    const fs = require("fs");
    const http = require("http");
    const path = require("path");
    const { Cache, structUtils } = require("@yarnpkg/core");
    const { npath } = require("@yarnpkg/fslib");

    // A patched package names its source in its reference.
    function releaseOf(locator) {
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
      const isShared = configuration.get("enableGlobalCache") || !this.cwd.startsWith(configuration.projectCwd + "/");
      if (!release || !isShared) return getLocatorPath.call(this, locator, checksum);
      const lasts = configuration.get("nodeLinker") === "pnp";
      const folder = lasts ? lastingZips : passingZips;
      fs.mkdirSync(folder, { recursive: true });
      fs.writeFileSync(path.join(folder, ".gitignore"), "*\n");
      const slug = release.name.replace("/", "-") + "-npm-" + release.version;
      const file = slug + "-" + locator.locatorHash.slice(0, 10) + "-" + release.shasum.slice(0, 10) + this.cacheKey;
      return npath.toPortablePath(path.join(folder, file + ".zip"));
    };

    // With an agent of its own, a request passes no proxy.
    const get = (url) =>
      new Promise((resolve, reject) => {
        const request = http.get(url, { agent: new http.Agent() }, (response) => {
          const chunks = [];
          response.on("data", (chunk) => chunks.push(chunk)).on("error", reject);
          response.on("end", () => resolve({ statusCode: response.statusCode, headers: {}, body: Buffer.concat(chunks) }));
        });
        request.on("error", reject);
      });

    // Yarn stores a document only when its own request has fetched it.
    async function answer(url, fetchItself) {
      const last = url.pathname.split("/").pop().replace(/%2f/i, "/");
      const named = releases.find(({ name, host }) => name === last && host === url.host);
      if (named) {
        const response = await get(named.overlay + last);
        if (response.statusCode !== 200) throw new Error(named.name + ": " + response.body);
        return { ...response, body: JSON.parse(response.body) };
      }
      for (const { version, overlay } of releases) {
        if (!url.pathname.includes(version)) continue;
        const response = await get(overlay + ${JSON.stringify(ELSEWHERE)} + url.host + url.pathname + url.search);
        if (response.statusCode === 200) return response;
      }
      return fetchItself();
    }

    return {
      hooks: {
        wrapNetworkRequest: async (fetchItself, { target, method }) =>
          method === "GET" ? () => answer(new URL(target), fetchItself) : fetchItself,
      },
    };
  },
};
`;
}
