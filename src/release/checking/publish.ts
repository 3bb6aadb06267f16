// Gathers the facts for the registry checks: at the start, and before each upload.
import { assertNoProblems, type Findings, type Problem } from "../../checks/problems";
import { pushingScriptNotices } from "../../checks/scripts";
import { PropagateError } from "../../errors";
import { publishSettingsOf } from "../../managers/endpoint";
import { withPackedManifest } from "../../managers/packed-manifest";
import type { Publisher } from "../../managers/publisher";
import type { Values } from "../../managers/values";
import { isStillToWrite } from "../../packages/edit";
import { readManifest, versionIn } from "../../packages/manifest";
import { distTagOf } from "../../plan/dist-tag";
import type { Update } from "../../plan/update";
import { compareVersions, parseVersion, plainVersion } from "../../plan/version";
import type { PlannedPublish } from "../../registry/publish-checks";
import { printable } from "../../text/printable";
import { isHeldBack, isNamed, type RunContext, releaseOf } from "../context";
import { publisherOf, shipsOurTarball } from "../targets";
import { danglingAtStart, type Lister } from "./dependencies";

export async function checkPublishAtStart(run: RunContext, update: Update, list: Lister): Promise<Findings> {
  const target = run.targets.of(update.pkg);
  const planned = plannedPublish(run, update);
  const { name, version } = releaseOf(update);
  const [{ lookup, ...findings }, dangling] = await Promise.all([
    run.registry.checkPublish(planned),
    planned.publisher.kind === "unknown" ? [] : danglingAtStart(run, update, list),
  ]);
  const problems: Problem[] = [...findings.problems, ...dangling];
  const notices = findings.notices.map(({ message, hint }) => `${message} ${hint}`);
  if (shipsOurTarball(target)) notices.push(...pushingScriptNotices(name, target.manifest));
  if (lookup?.kind !== "found" && lookup?.kind !== "absent") return { problems, notices };

  const present = plainVersion(update.pkg.version ?? "");
  const versions = lookup.kind === "found" ? lookup.versions : [];
  if (!isNamed(run.state, update) && versions.length === 0) {
    const hint = `Name it as an origin to publish it, or make it "private", or list it under "ignoredPublishes".`;
    problems.push({ message: `${name} has never been published to its registry.`, hint });
  } else if (isNamed(run.state, update) && present !== version && !versions.includes(present)) {
    notices.push(`${name} ${present} is not on the registry. To release it as it stands, use --bump current.`);
  }
  return { problems, notices };
}

/** Hours can lie between the first checks and an upload, and other releases of the package with them. */
export async function finalRegistryCheck(
  run: RunContext,
  update: Update,
): Promise<{ problems: Problem[]; found: "taken" | "hidden" | undefined }> {
  const { problems } = run.checks ? await run.registry.checkVersion(plannedPublish(run, update)) : { problems: [] };
  const mayBeOurs = wasSent(run, update) ? (["taken", "hidden"] as const) : (["taken"] as const);
  const found = mayBeOurs.find((one) => problems.some(({ kind }) => kind === one));
  return { problems: problems.filter(({ kind }) => found === undefined || kind !== found), found };
}

/** An upload that was answered with an error may have arrived too, unless the answer was that the version is taken. */
function wasSent({ state }: RunContext, { id }: Update): boolean {
  const { wasStarted = false, code } = state.task(id, "upload");
  return state.mayBePublished(id) || (wasStarted && code !== "version-taken");
}

/**
 * What `together` uploads ahead becomes `latest`. It was chosen for that at the start, so a dist-tag from a later edit,
 * or from the `packed` manifest alone, would be passed over.
 */
export async function heldBackTagProblems(run: RunContext, update: Update, packed?: Values): Promise<Problem[]> {
  const { state, targets, managers } = run;
  if (!isHeldBack(state, update.id) || state.tag !== undefined) return [];
  const publisher = publisherOf(targets.of(update.pkg));
  const tagOf = async (one: Publisher): Promise<string | undefined> =>
    (await publishSettingsOf(managers.settings, one)).tag;
  const own = await tagOf(publisher);
  const tag = own ?? (packed && (await tagOf(withPackedManifest(publisher, packed))));
  if (tag === undefined || tag === "latest") return [];

  const { name, version } = releaseOf(update);
  const source = own === undefined ? "the package.json in its tarball gives" : "its settings now give";
  const first = own === undefined ? ', give its own package.json the same "publishConfig",' : "";
  const hint = state.updates.some(({ id }) => state.mayBePublished(id))
    ? `Resume with --tag ${tag}, which holds for every package that is left, or remove that setting.`
    : `Abort the run${first} and start it again. Or resume with --tag ${tag}, which holds for every package.`;
  const message = `The strategy together would make ${name} ${version} latest, but ${source} the dist-tag ${tag}.`;
  return [{ message: printable(message), hint: printable(hint) }];
}

/** The last checks before `latest` is moved to a version that was uploaded ahead. */
export async function assertNotOvertaken(run: RunContext, update: Update): Promise<void> {
  const { checks, registry, targets } = run;
  assertNoProblems(await heldBackTagProblems(run, update));
  const { name, version } = releaseOf(update);
  const listing = checks ? await registry.list(publisherOf(targets.of(update.pkg)), name) : undefined;
  const [latest, own] = [
    parseVersion(listing?.kind === "found" ? (listing.distTags.latest ?? null) : null),
    parseVersion(version),
  ];
  if (!latest || !own || latest.pre || compareVersions(latest, own) <= 0) return;
  assertNoProblems([
    {
      message: `${name} ${version} is below its latest version, ${latest.text}.`,
      hint: "Resume with --tag, to give it another dist-tag.",
    },
  ]);
}

/** A stash, or a checkout of another branch, takes a save away. */
export function assertVersionStands({ targets, state, pathOf }: RunContext, update: Update): void {
  if (update.version === null || update.byBot) {
    const edits = state.task(update.id, "save").output?.edits ?? [];
    if (edits.length === 0 || !edits.every((edit) => isStillToWrite(edit, pathOf))) return;
    const message = `${update.pkg.directory} no longer has the ranges that were saved.`;
    throw new PropagateError("manifest-changed", message, "Bring back what was saved.");
  }
  const { location, pkg } = targets.of(update.pkg);
  const manifest = readManifest(location.path, pkg.directory) ?? {};
  const present = `${manifest.name ?? ""}@${plainVersion(versionIn(manifest) ?? "")}`;
  const planned = `${update.pkg.name ?? ""}@${plainVersion(update.version)}`;
  if (present === planned) return;
  const message = `${pkg.directory}/package.json is now ${present}, where ${planned} was saved.`;
  throw new PropagateError("manifest-changed", message, "Bring back what was saved.");
}

function plannedPublish({ targets, state }: RunContext, update: Update): PlannedPublish {
  const publisher = publisherOf(targets.of(update.pkg));
  return { publisher, version: releaseOf(update).version, tag: distTagOf(update, state.tag), isOrigin: update.origin };
}
