import { join } from "node:path";
import type { Consent } from "../../engine/workflow";
import { PropagateError } from "../../errors";
import { labelOf, within } from "../../files/paths";
import type { ChangedFile } from "../../git/git";
import type { Package } from "../../packages/package";
import { hashOfFile, isSameContent } from "../../snapshots/entries";
import type { NonEmpty } from "../../text/lists";
import { printable } from "../../text/printable";
import { some } from "../../text/words";
import { isLeftoverOf } from "../../updates/commit-files";
import { lockfilesOf } from "../../updates/targets";
import type { UpdateView } from "../../updates/update-view";
import { plannedEdits } from "../../updates/version-files";

/** The changes that an update's commit would take along, but that this run did not make. */
export function uncommitted(update: UpdateView, changes: readonly ChangedFile[]): ChangedFile[] {
  if (changes.length === 0) return [];
  const { target, repository, batch, options } = update;
  const release = update.releaseOf(update.pkg.directory);
  // Until the release is committed, its own check covers the directory.
  if (update.followUp && release && !release.isCommitted && (release.isSaved || release.isActive)) return [];

  const labels = [...lockfilesOf(target), ...plannedEdits(update).map(({ file }) => file), ...update.savedFiles];
  const labelAt = new Map(labels.map((file) => [repository.pathOf(update.pathOf(file)), file]));
  const besideOrigin = options.named.some((directory) => update.targetOf(directory).scope === target.scope);
  const originsLockfiles = besideOrigin && !update.isNamed ? lockfilesOf(target) : [];
  const isByStep = (path: string): boolean =>
    batch.source !== undefined &&
    (batch.source.shared.has(within(batch.place.path, join(repository.root, path))) ||
      isLeftoverOf(batch, repository, path));

  const isUsers = ({ path }: ChangedFile): boolean => {
    const label = labelAt.get(path);
    if (label === undefined) return repository.ownerOf(path) === target.pkg;
    if (originsLockfiles.includes(label)) return false;
    const last = batch.files.writesTo(label).at(-1);
    return !last || (last.after !== undefined && !isSameContent(last.after, hashOfFile(join(repository.root, path))));
  };
  return changes.filter((file) => isUsers(file) && !isByStep(file.path));
}

/** Those of a named origin's files that need a yes of their own, relative to the root. */
export function unapproved(update: UpdateView, files: readonly ChangedFile[]): string[] {
  return update.isNamed ? withoutYes(update, files) : [];
}

/** A file that appeared while a step was cut short may be that step's, and goes out only after a yes. */
export async function consentToUnclaimed(updates: NonEmpty<UpdateView>): Promise<Consent | undefined> {
  const [first] = updates;
  const [{ repository }, { source, place }] = [first.target, first.batch];
  if (!repository || !source?.unclaimed.size) return undefined;
  const owners = new Set<Package | undefined>(updates.map(({ target }) => target.pkg));
  const isUnclaimed = ({ path }: ChangedFile): boolean =>
    owners.has(repository.ownerOf(path)) && source.unclaimed.has(within(place.path, join(repository.root, path)));
  return consentFor(withoutYes(first, (await repository.changes()).filter(isUnclaimed)));
}

function withoutYes({ options, repository }: UpdateView, files: readonly ChangedFile[]): string[] {
  return files
    .filter(({ untracked }) => untracked && !options.allowDirty)
    .map(({ path }) => labelOf(options.root, join(repository.root, path)))
    .filter((file) => !options.approvedUntrackedFiles.has(file));
}

/** Untracked files may be secrets, so they need a yes of their own. */
export function consentFor(untrackedFiles: readonly string[]): Consent | undefined {
  if (untrackedFiles.length === 0) return undefined;
  const shown = untrackedFiles.map(printable);
  const message = `These files are untracked:\n${shown.map((file) => `  ${file}\n`).join("")}Commit and publish them?`;
  return {
    question: { kind: "untracked", message, choices: ["yes", "no", "quit"] },
    refusal: new PropagateError(
      "checks-failed",
      `Untracked files would be committed and published: ${some(shown)}.`,
      'Remove them, list them in .gitignore, or accept them with "git add" or --allow-dirty.',
    ),
    record: { type: "options", untrackedFiles },
  };
}
