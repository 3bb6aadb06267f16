import { isDeepStrictEqual } from "node:util";
import { PropagateError } from "../../errors";
import { encode, readText } from "../../files/read";
import { assertWritable, writeFile } from "../../files/write";
import { MANIFEST_KIND, readManifest } from "../../packages/manifest";
import { admits } from "../../plan/range";
import { parseSpecifier } from "../../plan/specifier";
import type { Change, Update } from "../../plan/update";
import { parseVersion, plainVersion } from "../../plan/version";
import { sinceLastRelease } from "../../tools/history";
import type { Batch } from "../batches";
import { addEntry, CHANGELOG_FILE } from "../changelog";
import { gitChecksApply } from "../checks/git";
import { recheckBeforeSave } from "../checks/recheck";
import { plannedVersion, type Run } from "../context";
import { applyEdits, type Edit, fingerprintOf, inRoot, manifestOf, rangeEdits, versionEdits } from "../edits";
import { backUp, hashOf } from "../journal/backups";
import { attempt, mark, perform, type Work } from "../perform";

export async function save(run: Run, batch: Batch): Promise<void> {
  const recheck = recheckBeforeSave(run);
  for (const id of batch.ids) {
    const update = run.progress.active(id);
    if (!update || run.progress.isSaved(id)) continue;
    const { settings, repository } = run.placeOf(update.pkg);
    const edits = editsFor(run, batch, update);
    const logs = settings.changelog && update.version !== null;
    const files = [...new Set(edits.map(({ file }) => file)), ...(logs ? [changelogOf(update)] : [])];
    const work: Work = {
      updates: [update],
      step: "save",
      command: files.length > 0 ? `write ${files.join(", ")}` : "nothing to write",
      turn: gitChecksApply(run, update) ? repository?.root : undefined,
      body: async (_, again) => {
        await recheck(update, again);
        const changelog = logs ? await newChangelog(run, update) : [];
        assertUnedited(run, update, again);
        write(run, update, new Map([...applyEdits(edits, inRoot(run.project.root)), ...changelog]));
        mark(run, work, "done");
      },
    };
    // A save that was cut short has had its yes, and a no would leave it half made.
    const asks = files.length > 0 && run.progress.filesOf(id).length === 0;
    await (asks ? perform : attempt)(run, batch, work);
  }
}

/**
 * A linked range is written with its target's version whenever the workspace could not be installed otherwise: not
 * before that version is on disk, and not later if the old range stops admitting it.
 */
function editsFor(run: Run, batch: Batch, update: Update): Edit[] {
  const { progress } = run;
  const isDue = ({ linked, target }: Change): boolean => {
    const id = progress.releaseOf(target);
    return !linked || id === undefined || progress.isSaved(id);
  };
  const own = update.changes.filter(isDue).flatMap((change) => rangeEdits(update, change));
  const version = parseVersion(update.version);
  if (!version || !run.placeOf(update.pkg).pkg.workspace) return [...versionEdits(update), ...own];

  const siblings = progress.updates.flatMap((other) => {
    const breaks = ({ key, from }: Change): boolean => !admits(parseSpecifier(key, from)?.range ?? "", version);
    const onThis = other.changes.filter(({ linked, target }) => linked && target === update.pkg.directory);
    const due = onThis.filter(
      (change) => progress.isSaved(other.id) || (!batch.ids.includes(other.id) && breaks(change)),
    );
    return progress.active(other.id) ? due.flatMap((change) => rangeEdits(other, change)) : [];
  });
  return [...versionEdits(update), ...own, ...siblings];
}

/** Any edit stops a save once. After that the user has seen it, and only one that the plan depends on does. */
function assertUnedited({ progress, placeOf, resumed }: Run, update: Update, again: boolean): void {
  if (progress.touches.has(manifestOf(update))) return;
  const { path, directory, manifest } = placeOf(update.pkg).pkg;
  const present = readManifest(path, directory) ?? {};
  const message = `${manifestOf(update)} was edited after the plan was made, and is not overwritten.`;
  if (fingerprintOf(present) !== progress.header.fingerprints[directory]) {
    throw new PropagateError(
      "manifest-changed",
      message,
      "The plan depends on what changed: undo that edit, or plan again.",
    );
  }
  if (!resumed && !again && !isDeepStrictEqual(present, manifest)) {
    throw new PropagateError(
      "manifest-changed",
      message,
      "The plan still fits: going on keeps that edit, and releases it.",
    );
  }
}

function write({ journal, paths, project }: Run, update: Update, contents: ReadonlyMap<string, Buffer>): void {
  if (contents.size === 0) return;
  const pathOf = inRoot(project.root);
  for (const file of contents.keys()) assertWritable(pathOf(file));
  const files = [...contents].map(([file, content]) => ({
    file,
    before: backUp(paths, pathOf(file)),
    after: hashOf(content),
  }));
  journal.add({ type: "files", ids: [update.id], files });
  for (const [file, content] of contents) writeFile(pathOf(file), content);
}

function changelogOf({ pkg }: Update): string {
  return `${pkg.directory}/${CHANGELOG_FILE}`;
}

async function newChangelog(run: Run, update: Update): Promise<[string, Buffer][]> {
  const { pkg, repository } = run.placeOf(update.pkg);
  const version = update.version ?? "";
  const pending = version === update.pkg.version ? version : undefined;
  const subjects = repository
    ? (await sinceLastRelease(repository, pkg, { family: run.family, pending })).subjects
    : [];
  const moved = update.changes.map((change) => `Update ${change.package} to ${plannedVersion(run, change.target)}`);
  const items = [...new Set([...subjects, ...moved])];

  const file = changelogOf(update);
  const present = readText(inRoot(run.project.root)(file), file, { ...MANIFEST_KIND, noun: "a changelog" });
  const { text = "", encoding = "utf8" } = present ?? {};
  // The code page of a file that is not UTF-8 is unknown, so only ASCII can be added to it.
  const spell = (item: string): string => (encoding === "latin1" ? item.replace(/[^\x20-\x7e]/g, "?") : item);
  const date = new Date().toLocaleDateString("sv");
  const entry = { version: plainVersion(version), date, items: items.length > 0 ? items.map(spell) : ["New release"] };
  const changed = addEntry(text, entry);
  return changed === text ? [] : [[file, encode({ text: changed, encoding })]];
}
