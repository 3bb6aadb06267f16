import { existsSync, renameSync } from "node:fs";
import { join, sep } from "node:path";
import { isObject, type JsonObject } from "../../files/json";
import { MANIFEST_FILE, readManifest, versionIn } from "../../packages/manifest";
import { readWorkspace } from "../../packages/workspace";
import { parseSpecifier } from "../../plan/specifier";
import { parseVersion } from "../../plan/version";
import type { Place } from "../places";
import { takes } from "./availability";
import { Draft } from "./draft";
import { OVERRIDING, type Overriding } from "./override-table";
import type { Part } from "./parts";
import { findRedirects, type Redirect, type Request, requestsIn, type Tarball, tarballFor } from "./redirects";
import type { Stage } from "./stage";

/** One of the manifests that an install starts from. */
interface Member {
  readonly directory: string;
  readonly file: string;
  readonly requests: readonly Request[];
}

/** Runs an install for `parts`, all in `place` or its workspace, with each range on a rehearsed version led to its tarball. */
export async function withTarballs(
  stage: Stage,
  place: Place,
  parts: readonly Part[],
  install: () => Promise<void>,
): Promise<void> {
  stage.restore(place);
  const overriding = OVERRIDING[place.site.manager];
  const root = stage.scratch.copyOf(place.site.rootPath);
  const { members, isLinked } = readMembers(stage, place);
  // An earlier batch of the workspace has left ranges on the tarballs that it waited for.
  const present = stage.parts.filter(
    ({ id, pkg }) => stage.saved.has(id) && stage.placeOf(pkg).site.rootPath === place.site.rootPath,
  );
  const tarballs = [...new Set([...stage.before(present), ...present.map(({ id }) => id)])].flatMap(
    (id) => stage.tarballs.get(id) ?? [],
  );
  const own = members.flatMap(({ requests }) => requests);
  const redirects = findRedirects(
    own,
    tarballs,
    stage.project.packages,
    (request) => overriding.linksDeep && isLinked(request),
  );

  const draft = new Draft();
  const rewrites = overriding.ownRanges === "rewritten";
  const needed = new Set([place.pkg.workspace?.directory, ...parts.map(({ pkg }) => pkg.directory)]);
  for (const member of members) {
    if (rewrites) rewriteRanges(draft, member, tarballs);
    if (needed.has(member.directory)) continue;
    // A member whose turn has not come must not fail the install with a package that was never published.
    for (const request of member.requests) {
      const isAwaited =
        stage.project.packages.some(({ name }) => name === request.name) && !tarballFor(request, tarballs);
      if (isAwaited && !(await stage.isServed(place, request.name, request.range)))
        draft.set(member.file, [request.field, request.key], undefined);
    }
  }
  writeOverrides(
    draft,
    root,
    overriding,
    redirects.filter(({ parent }) => !rewrites || parent !== undefined),
    tarballs,
  );

  // A shrinkwrap is packed, and would take these paths to every dependent.
  const shrinkwrap = join(root, "npm-shrinkwrap.json");
  if (redirects.length > 0 && existsSync(shrinkwrap)) renameSync(shrinkwrap, join(root, "package-lock.json"));
  // The copy of a failure stays as the install saw it, so that the command can be tried again there.
  stage.undo.set(place.site.rootPath, draft.write());
  await install();
  if (rewrites) stage.restore(place);
}

/** The copies as they stand now, each with the requests that no sibling answers. */
function readMembers(
  { project, scratch }: Stage,
  { pkg }: Place,
): { members: Member[]; isLinked: (request: Request) => boolean } {
  const packages = pkg.workspace ? project.packages.filter(({ workspace }) => workspace === pkg.workspace) : [pkg];
  const copies = packages.map(({ directory, path }) => {
    const copy = scratch.copyOf(path);
    return { directory, file: join(copy, MANIFEST_FILE), manifest: readManifest(copy, directory) ?? {} };
  });
  const root = copies.find(({ directory }) => directory === pkg.workspace?.directory);
  const workspace =
    pkg.workspace &&
    readWorkspace(scratch.copyOf(pkg.workspace.path), pkg.workspace.directory, root?.manifest)?.workspace;
  const versions = new Map(
    copies.filter((copy) => copy !== root).map(({ manifest }) => [manifest.name, parseVersion(versionIn(manifest))]),
  );
  const isLinked = ({ key, name, range }: Request): boolean =>
    workspace?.linksRanges === true && key === name && takes(range, versions.get(name));
  const members = copies.map(({ directory, file, manifest }) => ({
    directory,
    file,
    requests: requestsIn(manifest, workspace).filter((request) => !isLinked(request)),
  }));
  return { members, isLinked };
}

function rewriteRanges(draft: Draft, { file, requests }: Member, tarballs: readonly Tarball[]): void {
  for (const request of requests) {
    const tarball = tarballFor(request, tarballs);
    const isPeer = request.field === "peerDependencies";
    if (!tarball || (isPeer && requests.some((other) => other !== request && other.key === request.key))) continue;
    draft.set(file, [isPeer ? "devDependencies" : request.field, request.key], rangeOf(tarball));
  }
}

/** The user's own overrides stay, and one that names a package outright wins, as it will after the release. */
function writeOverrides(
  draft: Draft,
  root: string,
  { tables, selectors }: Overriding,
  redirects: readonly Redirect[],
  tarballs: readonly Tarball[],
): void {
  const theirs: JsonObject = Object.assign({}, ...tables.map(([file, ...path]) => draft.get(join(root, file), path)));
  const ours = redirects
    .filter(({ key }) => typeof (theirs[key] ?? theirs[`**/${key}`]) !== "string")
    .flatMap((redirect) => selectors(redirect).map((selector) => [selector, rangeOf(redirect.tarball)]));
  const merged = { ...Object.fromEntries(ours), ...redirected(theirs, tarballs) };
  if (JSON.stringify(merged) === JSON.stringify(theirs)) return;
  for (const [file, ...path] of tables.filter((table) => table === tables.find(([other]) => other === table[0])))
    draft.set(join(root, file), path, merged);
}

function redirected(overrides: JsonObject, tarballs: readonly Tarball[], parent = ""): JsonObject {
  const entries = Object.entries(overrides).map(([selector, value]) => {
    const last = selector.split(/(?<=[^ |@])>/).at(-1) ?? "";
    const key = selector === "." ? parent : (/((?:@[^/]+\/)?[^/@]+)(?:@[^/]*)?$/.exec(last)?.[1] ?? "");
    if (isObject(value)) return [selector, redirected(value, tarballs, key)];
    const specifier = parseSpecifier(key, String(value));
    const tarball = specifier?.kind === "registry" ? tarballFor(specifier, tarballs) : undefined;
    return [selector, tarball ? rangeOf(tarball) : value];
  });
  return Object.fromEntries(entries);
}

function rangeOf({ path }: Tarball): string {
  return `file:${path.split(sep).join("/")}`;
}
