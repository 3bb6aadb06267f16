// Looks into a staged tarball that this machine has not built, as the run that staged it would have.
import { posix } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { differencesFrom } from "../checks/comparison";
import { isMetBy, isOptionalPeer } from "../checks/dangling";
import { identityProblems, inspectTarball } from "../checks/tarball";
import type { Lister } from "../checks/updates/dependencies";
import { previousRelease, unreadWarnings } from "../checks/updates/tarball";
import type { StagedVersion } from "../engine/events";
import { packedProtocolProblems } from "../managers/packed-manifest";
import { asListed } from "../managers/release";
import { type Values, valuesOf } from "../managers/values";
import { bundles, entriesOf } from "../packages/manifest";
import { floorOf } from "../plan/range";
import { parseSpecifier } from "../plan/specifier";
import { lookupError } from "../registry/errors";
import type { Registry } from "../registry/registry";
import { downloadStage, type Stage } from "../registry/stages";
import { readTarball, type Tarball } from "../registry/tarball";
import { aside } from "../text/words";
import { publisherOf, type Target } from "../updates/targets";
import { type Candidate, isBelow, type Need } from "./order";

export interface Inspected extends Candidate {
  readonly target: Target;
  /** Of the bytes that were inspected. */
  readonly shasum: string | undefined;
  readonly shown: StagedVersion;
}

/** What decides whether a package installs and loads, and what runs on its users' machines. */
const TELLING_FIELDS = ["main", "exports", "type", "bin", "engines", "os", "cpu"];
const INSTALL_SCRIPTS = ["preinstall", "install", "postinstall"];

export async function inspectStage(stage: Stage, target: Target, registry: Registry, list: Lister): Promise<Inspected> {
  const { name, version, tag: distTag } = stage;
  const publisher = publisherOf(target);
  const [download, status, { previous, ...past }, lower] = await Promise.all([
    downloadStage(registry, publisher, stage),
    registry.status(publisher, stage),
    previousRelease(publisher, stage, registry),
    reasonOfDistTag(stage, target, registry),
  ]);
  const packed = download.kind === "downloaded" ? readTarball(download.tarball) : undefined;
  const blocked = status.kind === "blocked" ? "The registry's scan has blocked it." : undefined;
  const shown: StagedVersion = {
    ...{ directory: target.pkg.directory, name, version, stageId: stage.id, distTag },
    stagedBy: stage.actor ?? null,
    stagedAt: stage.createdAt ?? null,
    previousVersion: previous ? String(previous.manifest.version) : null,
    tarball: null,
    ranges: [],
    changedFields: [],
    reason: blocked ?? `Its tarball cannot be read${aside("detail" in download ? download.detail : undefined)}.`,
  };
  const candidate = { name, version, distTag, target, shasum: stage.shasum };
  if (!packed) return { ...candidate, needs: [], shown };

  const facts = { name, version: asListed(version), packed, previous, isFirst: past.isFirst, awaitsChangelog: false };
  const { problems, warnings } = target.settings.checkTarball
    ? inspectTarball({ ...facts, existsOnDisk: () => false })
    : { problems: identityProblems(facts), warnings: [] };
  const messages = [
    ...(stage.shasum !== undefined && stage.shasum !== packed.shasum
      ? ["Its tarball has another checksum than is listed."]
      : []),
    ...[...problems, ...packedProtocolProblems(name, packed.manifest)].map(({ message }) => message),
    ...outsidePathsIn(packed).map((key) => `It has ${key} as a path, which its users do not have.`),
  ];
  const remarks = [...warnings, ...unreadWarnings(name, past.unread)];
  return {
    ...candidate,
    needs: await needsOf(packed.manifest, target, registry, list),
    shown: {
      ...shown,
      tarball: {
        size: packed.size,
        ...differencesFrom(previous, packed),
        ...(remarks.length > 0 && { warnings: remarks }),
      },
      ranges: previous ? changedRanges(previous.manifest, packed.manifest) : [],
      changedFields: previous ? changedFields(previous.manifest, packed.manifest) : [],
      reason: blocked ?? (messages.join(" ") || lower) ?? null,
    },
  };
}

/** Asks the registry anew each time, as the dist-tag may move while the question is open. */
export async function reasonOfDistTag(
  { name, version, tag }: Pick<Stage, "name" | "version" | "tag">,
  target: Target,
  registry: Registry,
): Promise<string | undefined> {
  const listing = await registry.list(publisherOf(target), name);
  if (listing.kind === "denied" || listing.kind === "unreachable") throw lookupError(name, listing);
  if (listing.kind !== "found") return undefined;
  if (listing.versions.includes(version)) return "That version is published already.";
  const present = listing.distTags[tag];
  const isLower = present !== undefined && isBelow({ version }, { version: present });
  return isLower ? `It would move the dist-tag ${tag} back from ${present}.` : undefined;
}

/** The entries that an install of the package has to follow. */
function runtimeEntries(manifest: Values): { key: string; text: string }[] {
  return entriesOf(manifest)
    .filter(
      ({ field, key }) =>
        field !== "devDependencies" && !isOptionalPeer(manifest, field, key) && !bundles(manifest, key),
    )
    .map(({ key, value }) => ({ key, text: String(value) }));
}

function outsidePathsIn({ manifest, files }: Tarball): string[] {
  return runtimeEntries(manifest).flatMap(({ key, text }) => {
    const path = posix.join(text.replace(/^\w+:/, ""));
    const isPacked = files.has(path) || files.has(posix.join(path, "package.json"));
    return parseSpecifier(key, text)?.kind === "path" && !isPacked ? key : [];
  });
}

function changedFields(before: Values, after: Values): string[] {
  const [old, present] = [valuesOf(before.scripts), valuesOf(after.scripts)];
  return [
    ...TELLING_FIELDS.filter((field) => !isDeepStrictEqual(before[field], after[field])),
    ...INSTALL_SCRIPTS.filter((name) => old[name] !== present[name]).map((name) => `scripts.${name}`),
  ];
}

async function needsOf(manifest: Values, target: Target, registry: Registry, list: Lister): Promise<Need[]> {
  const needs = runtimeEntries(manifest).map(async ({ key, text }): Promise<Need[]> => {
    const specifier = parseSpecifier(key, text);
    if (specifier?.kind !== "registry") return [];
    const { name, range } = specifier;
    const lookup = await list(target, name);
    if (lookup.kind === "denied" || lookup.kind === "unreachable") throw lookupError(name, lookup);
    if (isMetBy(lookup, range)) return [{ name, range, isMet: true }];
    const version = floorOf(range)?.text;
    const status =
      version === undefined ? undefined : await registry.status({ location: target.location }, { name, version });
    return [{ name, range, isMet: false, ...(status?.kind === "published" && { isMet: true, hidden: version }) }];
  });
  return (await Promise.all(needs)).flat();
}

function changedRanges(before: Values, after: Values): StagedVersion["ranges"] {
  const [old, present] = [before, after].map(
    (manifest) => new Map(runtimeEntries(manifest).map(({ key, text }) => [key, text])),
  );
  return [...new Set([...(present?.keys() ?? []), ...(old?.keys() ?? [])])]
    .map((key) => ({ key, from: old?.get(key) ?? null, to: present?.get(key) ?? null }))
    .filter(({ from, to }) => from !== to);
}
