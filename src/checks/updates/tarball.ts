// Gathers the facts for the inspection of a tarball, which comes before anything is pushed.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { publishDirectoryOf } from "../../managers/pack";
import { packedProtocolProblems } from "../../managers/packed-manifest";
import type { Problem } from "../../managers/problem";
import type { Publisher } from "../../managers/publisher";
import type { Release } from "../../managers/release";
import { isDev } from "../../plan/relations";
import { parseSpecifier, publishedAs } from "../../plan/specifier";
import { compareVersions, parseVersion, plainVersion } from "../../plan/version";
import { isTakenBack } from "../../registry/lookup";
import type { Registry } from "../../registry/registry";
import { readTarball, type Tarball } from "../../registry/tarball";
import { publisherOf } from "../../updates/targets";
import type { UpdateView } from "../../updates/update-view";
import { abridged, type ComparisonFacts, type Differences, differencesFrom, type TarballFindings } from "../comparison";
import { assertNoProblems } from "../problems";
import { identityProblems, inspectTarball, type MovedRange, staleRangeProblems } from "../tarball";
import { danglingNow } from "./dependencies";
import { finalRegistryCheck, pendingTagProblems, takenError } from "./publish";
import type { CheckServices } from "./services";

export type Previous = Pick<ComparisonFacts, "previous" | "isFirst"> & { readonly unread?: string };

/**
 * The version `before` the run, else the highest below the new one. `unread` names it if that fails. One that was taken
 * back is passed over: its fault may be the very thing to be found.
 */
export async function previousRelease(
  publisher: Publisher,
  { name, version }: Release,
  registry: Registry,
  before?: string | null,
): Promise<Previous> {
  const [listing, planned] = [await registry.list(publisher, name).catch(() => undefined), parseVersion(version)];
  if (listing?.kind !== "found" || !planned) return { previous: undefined, isFirst: listing?.kind === "absent" };
  const lower = listing.versions
    .flatMap((one) => parseVersion(one) ?? [])
    .filter((one) => compareVersions(one, planned) < 0 && !isTakenBack(listing, one.text));
  const last = lower.find(({ text }) => text === plainVersion(before ?? "")) ?? lower.sort(compareVersions).at(-1);
  if (!last) return { previous: undefined, isFirst: listing.versions.length === 0 };
  const download = await registry.download(publisher, { name, version: last.text }).catch(() => undefined);
  const previous = download?.kind === "downloaded" ? readTarball(download.tarball) : undefined;
  return { previous: previous && abridged(previous), isFirst: false, ...(!previous && { unread: last.text }) };
}

export function unreadWarnings(name: string, unread: Previous["unread"]): string[] {
  return unread ? [`${name}: ${unread} cannot be downloaded, so the tarball is not compared with it.`] : [];
}

/** What is wrong with the tarball's content, and how it differs from the previous release. */
export function contentFindings(
  update: UpdateView,
  facts: ComparisonFacts & Previous,
): TarballFindings & { differences: Differences } {
  const { name, packed, previous, unread } = facts;
  const { location, settings } = update.target;
  const differences = differencesFrom(previous, packed);
  if (!settings.checkTarball)
    return { problems: identityProblems(facts), warnings: [], differences: { newFiles: differences.newFiles } };
  const built = publishDirectoryOf(location);
  const existsOnDisk = (path: string): boolean => existsSync(join(built ?? location.path, path));
  const { problems, warnings } = inspectTarball({ ...facts, existsOnDisk });
  const stale = built === undefined ? [] : staleRangeProblems(packed.manifest, movedRanges(update));
  return { problems: [...problems, ...stale], warnings: [...warnings, ...unreadWarnings(name, unread)], differences };
}

function movedRanges(update: UpdateView): MovedRange[] {
  return update.changes.flatMap((change) => {
    const { field, key, to, target } = change;
    const specifier = parseSpecifier(key, to);
    if (!specifier || isDev(change)) return [];
    const version = update.versionOf(target);
    return {
      field,
      key,
      version,
      range: specifier.kind === "bare" ? publishedAs(specifier, version) : specifier.range,
    };
  });
}

/** Throws for whatever would have the upload of these bytes refused, or leave it dangling. */
export async function assertUploadable(
  update: UpdateView,
  { registry, managers }: CheckServices,
  { path, tarball }: { path: string; tarball: Tarball },
): Promise<void> {
  const publisher = publisherOf(update.target);
  const { release } = update;
  const isChecked = update.options.checks && publisher.kind !== "unknown";
  const [manager, { problems, found }, dangling, distTag] = await Promise.all([
    publisher.kind === "built-in" ? managers.checkPacked(publisher, tarball.manifest) : [],
    finalRegistryCheck(update, registry),
    isChecked ? danglingNow(update, registry, true) : [],
    pendingTagProblems(update, managers, tarball.manifest),
  ]);
  const protocols: Problem[] =
    isChecked && publisher.kind !== "built-in" && dangling.length === 0
      ? packedProtocolProblems(publisher.name, tarball.manifest)
      : [];
  assertNoProblems([...manager, ...problems, ...dangling, ...protocols, ...distTag]);
  // The user may have published it by hand. After an attempt of our own, the upload step finds out.
  if (found !== "taken" || update.mayBePublished) return;
  const verdict = await registry.compare(publisher, release, { tarball: path });
  if (verdict !== "ours") throw takenError(release, "is on the registry already, with other content than ours");
}
