// Gathers the facts for the inspection of a tarball, which comes before anything is pushed.
import { existsSync } from "node:fs";
import { join } from "node:path";
import {
  abridged,
  type ComparisonFacts,
  type Differences,
  differencesFrom,
  type TarballFindings,
} from "../../checks/comparison";
import { assertNoProblems, type Problem } from "../../checks/problems";
import { identityProblems, inspectTarball, type MovedRange, staleRangeProblems } from "../../checks/tarball";
import { publishDirectoryOf } from "../../managers/pack";
import { packedProtocolProblems } from "../../managers/packed-manifest";
import type { Release } from "../../managers/release";
import { isDev } from "../../plan/relations";
import { parseSpecifier, publishedAs } from "../../plan/specifier";
import type { Update } from "../../plan/update";
import { compareVersions, parseVersion, plainVersion } from "../../plan/version";
import { readTarball, type Tarball } from "../../registry/tarball";
import { takenError } from "../../steps/upload";
import { plannedVersion, type RunContext } from "../context";
import { publisherOf } from "../targets";
import { danglingNow } from "./dependencies";
import { finalRegistryCheck, heldBackTagProblems } from "./publish";

export type Previous = Pick<ComparisonFacts, "previous" | "isFirst"> & { readonly unread?: string };

/** The version that the manifest had before the run, else the highest below the new one. `unread` names it if that fails. */
export async function previousRelease(run: RunContext, update: Update, { name, version }: Release): Promise<Previous> {
  const publisher = publisherOf(run.targets.of(update.pkg));
  const [listing, planned] = [await run.registry.list(publisher, name).catch(() => undefined), parseVersion(version)];
  if (listing?.kind !== "found" || !planned) return { previous: undefined, isFirst: listing?.kind === "absent" };
  const lower = listing.versions
    .flatMap((one) => parseVersion(one) ?? [])
    .filter((one) => compareVersions(one, planned) < 0);
  const last =
    lower.find(({ text }) => text === plainVersion(update.pkg.version ?? "")) ?? lower.sort(compareVersions).at(-1);
  if (!last) return { previous: undefined, isFirst: listing.versions.length === 0 };
  const download = await run.registry.download(publisher, { name, version: last.text }).catch(() => undefined);
  const previous = download?.kind === "downloaded" ? readTarball(download.tarball) : undefined;
  return { previous: previous && abridged(previous), isFirst: false, ...(!previous && { unread: last.text }) };
}

/** What is wrong with the tarball's content, and how it differs from the previous release. */
export function contentFindings(
  run: RunContext,
  update: Update,
  facts: ComparisonFacts & Previous,
): TarballFindings & { differences: Differences } {
  const { name, packed, previous, unread } = facts;
  const { location, settings } = run.targets.of(update.pkg);
  const differences = differencesFrom(previous, packed);
  if (!settings.checkTarball)
    return { problems: identityProblems(facts), warnings: [], differences: { newFiles: differences.newFiles } };
  const built = publishDirectoryOf(location);
  const existsOnDisk = (path: string): boolean => existsSync(join(built ?? location.path, path));
  const { problems, warnings } = inspectTarball({ ...facts, existsOnDisk });
  const stale = built === undefined ? [] : staleRangeProblems(packed.manifest, movedRanges(run, update));
  const uncompared = unread ? [`${name}: ${unread} cannot be downloaded, so the tarball is not compared with it.`] : [];
  return { problems: [...problems, ...stale], warnings: [...warnings, ...uncompared], differences };
}

function movedRanges(run: RunContext, { changes }: Update): MovedRange[] {
  return changes.flatMap((change) => {
    const { field, key, to, target } = change;
    const specifier = parseSpecifier(key, to);
    if (!specifier || isDev(change)) return [];
    const version = plannedVersion(run, target);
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
  run: RunContext,
  update: Update,
  release: Release,
  { path, tarball }: { path: string; tarball: Tarball },
): Promise<void> {
  const publisher = publisherOf(run.targets.of(update.pkg));
  const isChecked = run.checks && publisher.kind !== "unknown";
  const [manager, { problems, found }, dangling, distTag] = await Promise.all([
    publisher.kind === "built-in" ? run.managers.checkPacked(publisher, tarball.manifest) : [],
    finalRegistryCheck(run, update),
    isChecked ? danglingNow(run, update, true) : [],
    heldBackTagProblems(run, update, tarball.manifest),
  ]);
  const protocols: Problem[] =
    isChecked && publisher.kind !== "built-in" && dangling.length === 0
      ? packedProtocolProblems(publisher.name, tarball.manifest)
      : [];
  assertNoProblems([...manager, ...problems, ...dangling, ...protocols, ...distTag]);
  // The user may have published it by hand. After an attempt of our own, the upload step finds out.
  if (found !== "taken" || run.state.mayBePublished(update.id)) return;
  const verdict = await run.registry.compare(publisher, release, { tarball: path });
  if (verdict !== "ours") throw takenError(release, "is on the registry already, with other content than ours");
}
