/** Below a route, the tarballs whose real URL is not below the registry's. No package name starts with a hyphen. */
export const OTHER_HOST = "-/elsewhere/";

/** Below `-/` a registry tells about its user and the user's tokens, which no install needs. */
const ACCOUNT_API = /^(\/|%2f)*(-|%2d)/i;

/** Translates the tarball URLs of one registry to the overlay's, and back. */
export interface Addresses {
  /** Whether the URL is on the registry's host. A manager downloads any other by itself. */
  covers(url: string): boolean;
  toOverlay(url: string): string;
  /** Whether this URL of the overlay stands for that real one. */
  standsFor(url: string, real: string): boolean;
  /** What the manager would have written into a lockfile in the place of this URL of the overlay. */
  toLockfile(url: string): string;
  /** Where the tarball behind this URL of the overlay is. `undefined` for a URL that was never handed out. */
  toRegistry(url: string): string | undefined;
}

/**
 * All three URLs end in a slash. `written` is the registry's URL as the manager writes it into lockfiles.
 *
 * What is below the registry keeps its path below the overlay, because pnpm leaves a URL out of its lockfile exactly
 * when that path is the usual one. It ignores the protocol when it compares, and so does this.
 */
export function createAddresses(overlay: string, registry: string, written: string): Addresses {
  const originals = new Map<string, string>();
  const pathBelow = (base: string, url: string): string | undefined =>
    bare(url).startsWith(bare(base)) ? bare(url).slice(bare(base).length) : undefined;

  return {
    covers: (url) => [registry, written].some((base) => hostOf(base) === hostOf(url)),
    toOverlay(url) {
      const path = pathBelow(written, url) ?? OTHER_HOST + bare(url);
      if (!originals.has(overlay + path)) originals.set(overlay + path, url);
      return overlay + path;
    },
    standsFor(url, real) {
      const path = url.slice(overlay.length);
      const meant = path.startsWith(OTHER_HOST) ? path.slice(OTHER_HOST.length) : bare(written) + path;
      return decoded(meant) === decoded(bare(real));
    },
    toLockfile: (url) => originals.get(url) ?? written + url.slice(overlay.length),
    toRegistry(url) {
      const path = url.slice(overlay.length);
      if (path.startsWith(OTHER_HOST)) return originals.get(url);
      const target = new URL(registry + path).href;
      return target.startsWith(registry) && !ACCOUNT_API.test(target.slice(registry.length)) ? target : undefined;
    },
  };
}

/** The scope of the package that a tarball's URL is for. */
export function scopeInUrl(url: string): string | undefined {
  const [, name] = /\/(?:@|%40)([^/]+?)(?:\/|%2f)/i.exec(url) ?? [];
  return name && `@${name}`;
}

/** Managers and registries differ in whether they escape these two characters of a scoped name. */
export function decoded(path: string): string {
  return path.replace(/%2f/gi, "/").replaceAll("%40", "@");
}

function bare(url: string): string {
  return url.replace(/^https?:\/\/([^/]*@)?/i, "");
}

function hostOf(url: string): string | undefined {
  return URL.canParse(url) ? new URL(url).host : undefined;
}
