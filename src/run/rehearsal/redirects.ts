import type { JsonObject } from "../../files/json";
import { DEPENDENCY_FIELDS, type DependencyField } from "../../packages/manifest";
import { type Package, type Workspace, wholeManifest } from "../../packages/package";
import { parseSpecifier } from "../../plan/specifier";
import { compareVersions, parseVersion, type Version } from "../../plan/version";
import { takes } from "./availability";

export interface Tarball {
  readonly name: string;
  readonly version: Version;
  readonly path: string;
  /** As it was packed. */
  readonly manifest: JsonObject;
}

/** One range on the registry, in some manifest of an install. */
export interface Request {
  readonly field: DependencyField;
  readonly key: string;
  /** The value as it is written, and with any catalog looked up. */
  readonly written: string;
  readonly text: string;
  readonly name: string;
  readonly range: string;
}

/** A request that a tarball is to answer. */
export interface Redirect extends Request {
  readonly tarball: Tarball;
  /** The key under which the package that asks is installed; nothing for the install's own manifests. */
  readonly parent: string | undefined;
}

export function requestsIn(manifest: JsonObject, workspace?: Workspace): Request[] {
  return DEPENDENCY_FIELDS.flatMap((field) =>
    Object.entries(manifest[field] || {}).flatMap(([key, written]) => {
      if (typeof written !== "string") return [];
      const [, catalog] = /^catalog:\s*(.*)$/.exec(written) ?? [];
      const text = catalog === undefined ? written : workspace?.catalogs.get(catalog || "default")?.entries[key];
      const specifier = typeof text === "string" ? parseSpecifier(key, text) : undefined;
      if (typeof text !== "string" || specifier?.kind !== "registry") return [];
      return [{ field, key, written, text, name: specifier.name, range: specifier.range }];
    }),
  );
}

/** The one that the registry would serve. A held range takes none, and so keeps its older release. */
export function tarballFor(
  { name, range }: Pick<Request, "name" | "range">,
  tarballs: readonly Tarball[],
): Tarball | undefined {
  return tarballs
    .filter((tarball) => tarball.name === name && takes(range, tarball.version))
    .sort((a, b) => compareVersions(b.version, a.version))[0];
}

/**
 * Follows an install's own requests through the tarballs, and through the scanned packages that come from the registry.
 * What `isLinked` accepts is left to the workspace.
 */
export function findRedirects(
  own: readonly Request[],
  tarballs: readonly Tarball[],
  packages: readonly Package[],
  isLinked: (request: Request) => boolean,
): Redirect[] {
  const provided = new Set(own.map(({ key }) => key));
  const open = own.map((request): { request: Request; parent?: string } => ({ request }));
  const entered = new Map<JsonObject, Set<string>>();
  const redirects: Redirect[] = [];
  for (const { request, parent } of open) {
    const tarball = tarballFor(request, tarballs);
    if (tarball) redirects.push({ ...request, tarball, parent });

    const isMeant = ({ name, version }: Package): boolean =>
      name === request.name && takes(request.range, parseVersion(version));
    const scanned = tarball ? undefined : packages.find(isMeant);
    const manifest = scanned ? wholeManifest(scanned) : tarball?.manifest;
    const keys = (manifest && entered.get(manifest)) ?? new Set<string>();
    if (!manifest || keys.has(request.key)) continue;
    entered.set(manifest, keys.add(request.key));
    for (const next of requestsIn(manifest)) {
      const isLeft = next.field === "devDependencies" || (next.field === "peerDependencies" && provided.has(next.key));
      if (!isLeft && !isLinked(next)) open.push({ request: next, parent: request.key });
    }
  }
  return redirects;
}
