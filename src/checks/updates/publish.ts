// Gathers the facts for the registry checks: at the start, and before each upload.
import { PropagateError } from "../../errors";
import { publishSettingsOf } from "../../managers/endpoint";
import type { Managers } from "../../managers/managers";
import { withPackedManifest } from "../../managers/packed-manifest";
import type { Problem } from "../../managers/problem";
import type { Publisher } from "../../managers/publisher";
import { type Release, specifierOf } from "../../managers/release";
import type { Values } from "../../managers/values";
import { isStillToWrite } from "../../packages/edit";
import { readManifest, versionIn } from "../../packages/manifest";
import { compareVersions, parseVersion, plainVersion } from "../../plan/version";
import type { PlannedPublish } from "../../registry/publish-checks";
import type { Registry } from "../../registry/registry";
import { printable } from "../../text/printable";
import type { Progress } from "../../updates/progress";
import { publisherOf, shipsOurTarball } from "../../updates/targets";
import type { UpdateView } from "../../updates/update-view";
import { assertNoProblems, type Findings, NOTHING } from "../problems";
import { pushingScriptNotices } from "../scripts";
import { danglingAtStart, type Lister } from "./dependencies";
import type { CheckServices } from "./services";

export async function checkPublishAtStart(update: UpdateView, registry: Registry, list: Lister): Promise<Findings> {
  const { target } = update;
  const planned = plannedPublish(update);
  const { name, version } = update.release;
  const [{ lookup, ...findings }, dangling] = await Promise.all([
    registry.checkPublish(planned),
    planned.publisher.kind === "unknown" ? NOTHING : danglingAtStart(update, list),
  ]);
  const problems: Problem[] = [...findings.problems, ...dangling.problems];
  const notices = [...findings.notices.map(({ message, hint }) => `${message} ${hint}`), ...dangling.notices];
  if (shipsOurTarball(target)) notices.push(...pushingScriptNotices(name, target.manifest));
  if (lookup?.kind !== "found" && lookup?.kind !== "absent") return { problems, notices };

  const present = plainVersion(update.pkg.version ?? "");
  const versions = lookup.kind === "found" ? lookup.versions : [];
  if (!update.isNamed && versions.length === 0) {
    const hint = `Name it as an origin to publish it, or make it "private", or list it under "ignoredPublishes".`;
    problems.push({ message: `${name} has never been published to its registry.`, hint });
  } else if (update.isNamed && present !== version && !versions.includes(present)) {
    notices.push(`${name} ${present} is not on the registry. To release it as it stands, use --bump current.`);
  }
  return { problems, notices };
}

/** Hours can lie between the first checks and an upload, and other releases of the package with them. */
export async function finalRegistryCheck(
  update: UpdateView,
  registry: Registry,
): Promise<{ problems: Problem[]; found: "taken" | "hidden" | undefined }> {
  const { problems } = update.options.checks ? await registry.checkVersion(plannedPublish(update)) : { problems: [] };
  const mayBeOurs = wasSent(update) ? (["taken", "hidden"] as const) : (["taken"] as const);
  const found = mayBeOurs.find((one) => problems.some(({ kind }) => kind === one));
  return { problems: problems.filter(({ kind }) => found === undefined || kind !== found), found };
}

/** An upload that was answered with an error may have arrived too, unless the answer was that the version is taken. */
function wasSent(update: Progress): boolean {
  return update.mayBePublished || (update.wasStarted("upload") && update.task("upload").code !== "version-taken");
}

/**
 * What `together` uploads ahead becomes `latest`. It was chosen for that at the start, so a dist-tag from a later edit,
 * or from the `packed` manifest alone, would be passed over.
 */
export async function pendingTagProblems(update: UpdateView, managers: Managers, packed?: Values): Promise<Problem[]> {
  if (!update.goesAhead || update.isStaged || update.options.tag !== undefined) return [];
  const publisher = publisherOf(update.target);
  const tagOf = async (one: Publisher): Promise<string | undefined> =>
    (await publishSettingsOf(managers.settings, one)).tag;
  const own = await tagOf(publisher);
  const tag = own ?? (packed && (await tagOf(withPackedManifest(publisher, packed))));
  if (tag === undefined || tag === "latest") return [];

  const { name, version } = update.release;
  const source = own === undefined ? "the package.json in its tarball gives" : "its settings now give";
  const first = own === undefined ? ', give its own package.json the same "publishConfig",' : "";
  const hint = update.batch.everyUpdate.some(({ mayBePublished }) => mayBePublished)
    ? `Resume with --tag ${tag}, which holds for every package that is left, or remove that setting.`
    : `Abort the run${first} and start it again. Or resume with --tag ${tag}, which holds for every package.`;
  const message = `The strategy together would make ${name} ${version} latest, but ${source} the dist-tag ${tag}.`;
  return [{ message: printable(message), hint: printable(hint) }];
}

/** The last checks before `latest` is moved to a version that was uploaded ahead. */
export async function assertNotOvertaken(update: UpdateView, { registry, managers }: CheckServices): Promise<void> {
  assertNoProblems(await pendingTagProblems(update, managers));
  const { name, version } = update.release;
  const publisher = publisherOf(update.target);
  if (update.isStaged && (update.distTag !== undefined || (await registry.destination(publisher)).tag !== "latest"))
    return;
  const listing = update.options.checks ? await registry.list(publisher, name) : undefined;
  const [latest, own] = [
    parseVersion(listing?.kind === "found" ? (listing.distTags.latest ?? null) : null),
    parseVersion(version),
  ];
  if (!latest || !own || latest.pre || compareVersions(latest, own) <= 0) return;
  assertNoProblems([
    {
      message: `${name} ${version} is below its latest version, ${latest.text}.`,
      hint: update.isStaged
        ? "The dist-tag of a staged version is fixed. Abort the run, and release again: a higher version, or with --tag."
        : "Resume with --tag, to give it another dist-tag.",
    },
  ]);
}

/** A stash, or a checkout of another branch, takes a save away. */
export function assertVersionStands(update: UpdateView): void {
  if (update.version === null || update.byBot) {
    const edits = update.output("save")?.edits ?? [];
    if (edits.length === 0 || !edits.every((edit) => isStillToWrite(edit, update.pathOf))) return;
    const message = `${update.pkg.directory} no longer has the ranges that were saved.`;
    throw new PropagateError("manifest-changed", message, "Bring back what was saved.");
  }
  const { location, pkg } = update.target;
  const manifest = readManifest(location.path, pkg.directory) ?? {};
  const present = `${manifest.name ?? ""}@${plainVersion(versionIn(manifest) ?? "")}`;
  const planned = `${update.pkg.name ?? ""}@${plainVersion(update.version)}`;
  if (present === planned) return;
  const message = `${pkg.directory}/package.json is now ${present}, where ${planned} was saved.`;
  throw new PropagateError("manifest-changed", message, "Bring back what was saved.");
}

function plannedPublish(update: UpdateView): PlannedPublish {
  const publisher = publisherOf(update.target);
  return { publisher, version: update.release.version, tag: update.distTag, isOrigin: update.origin };
}

export function takenError(release: Release, state: string): PropagateError {
  const hint = `Look at that version. If it is right, abort this run and go on with "propagate ${release.name} --bump none"; if not, abort and release a higher one.`;
  return new PropagateError("version-taken", `${specifierOf(release)} ${state}.`, hint);
}
