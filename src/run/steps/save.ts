import { isDeepStrictEqual } from "node:util";
import { PropagateError } from "../../errors";
import { assertWritable, writeFile } from "../../files/write";
import { ManifestReader } from "../../packages/entries";
import { readManifest } from "../../packages/manifest";
import { toPackage } from "../../packages/package";
import type { Update } from "../../plan/update";
import type { Batch } from "../batches";
import { gitChecksApply } from "../checks/git";
import { recheckBeforeSave } from "../checks/recheck";
import type { Run } from "../context";
import { applyEdits, fingerprintOf, inRoot, manifestOf } from "../edits";
import { backUp, hashOf } from "../journal/backups";
import { attempt, mark, perform, type Work } from "../perform";
import { changelogOf, newChangelog } from "./save-changelog";
import { editsFor } from "./save-edits";

export async function save(run: Run, batch: Batch): Promise<void> {
  const recheck = recheckBeforeSave(run);
  for (const id of batch.ids) {
    const update = run.progress.active(id);
    if (!update || run.progress.isSaved(id)) continue;
    const { settings, repository } = run.placeOf(update.pkg);
    const edits = editsFor(run, batch, update);
    const log = settings.changelog && update.version !== null ? changelogOf(run, update) : undefined;
    const files = [...new Set(edits.map(({ file }) => file)), ...(log ? [log] : [])];
    const work: Work = {
      updates: [update],
      step: "save",
      command: files.length > 0 ? `write ${files.join(", ")}` : "nothing to write",
      turn: gitChecksApply(run, update) ? repository?.root : undefined,
      body: async (_, again) => {
        await recheck(update, again);
        const changelog = log ? await newChangelog(run, update, log) : [];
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

/** Any edit stops a save once. After that the user has seen it, and only one that the plan depends on does. */
function assertUnedited({ progress, placeOf, resumed }: Run, update: Update, again: boolean): void {
  if (progress.touches.has(manifestOf(update))) return;
  const { pkg, manifest } = placeOf(update.pkg);
  const present = readManifest(pkg.path, pkg.directory) ?? {};
  const rescanned = toPackage(pkg, new ManifestReader().digestOf(present), pkg.workspace);
  const message = `${manifestOf(update)} was edited after the plan was made, and is not overwritten.`;
  if (fingerprintOf(rescanned) !== progress.header.fingerprints[pkg.directory]) {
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
