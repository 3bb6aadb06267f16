import { join, posix } from "node:path";
import type { Consent } from "../../engine/workflow";
import { PropagateError } from "../../errors";
import { labelOf } from "../../files/paths";
import type { ChangedFile } from "../../git/git";
import type { Repository } from "../../git/repositories";
import { hashOfFile } from "../../journal/backups";
import type { Update } from "../../plan/update";
import { printable } from "../../text/printable";
import { some } from "../../text/words";
import { isNamed, type RunContext } from "../context";
import { isLeft } from "../source/classify";
import { lockfilesOf } from "../targets";
import { plannedEdits } from "../version-files";

/** The changes that an update's commit would take along, but that this run did not make. */
export function uncommitted(
  run: RunContext,
  update: Update,
  repository: Repository,
  changes: readonly ChangedFile[],
): ChangedFile[] {
  if (changes.length === 0) return [];
  const { state, targets } = run;
  const target = targets.of(update.pkg);
  const release = state.releaseOf(update.pkg.directory);
  // Until the release is committed, its own check covers the directory.
  const isReleaseCommitted = release === undefined || state.isCommitted(release);
  if (update.followUp && !isReleaseCommitted && (state.isSaved(release) || state.active(release))) return [];

  const labels = [
    ...lockfilesOf(target),
    ...plannedEdits(run, update).map(({ file }) => file),
    ...state.filesOf(update.id),
  ];
  const labelAt = new Map(labels.map((file) => [repository.pathOf(run.pathOf(file)), file]));
  const besideOrigin = state.header.named.some((directory) => targets.of({ directory }).scope === target.scope);
  const originsLockfiles = besideOrigin && !isNamed(state, update) ? lockfilesOf(target) : [];
  const source = state.sourceOf(target.scope);
  const scope = repository.pathOf(target.location.rootPath);

  return changes.filter(({ path }) => {
    const inScope = posix.relative(`/${scope}`, `/${path}`);
    if (source && (source.shared.has(inScope) || isLeft(source, target.location.rootPath, inScope))) return false;
    const label = labelAt.get(path);
    if (label === undefined) return repository.ownerOf(path) === target.pkg;
    if (originsLockfiles.includes(label)) return false;
    const last = state.touches.get(label)?.at(-1);
    return !last || (last.after !== undefined && last.after !== hashOfFile(join(repository.root, path)));
  });
}

/** Those of a named origin's files that need a yes of their own, relative to the root. */
export function unapproved(
  run: RunContext,
  update: Update,
  repository: Repository,
  files: readonly ChangedFile[],
): string[] {
  if (run.allowDirty || !isNamed(run.state, update)) return [];
  return files
    .filter(({ untracked }) => untracked)
    .map(({ path }) => labelOf(run.project.root, join(repository.root, path)))
    .filter((file) => !run.state.approvedUntrackedFiles.has(file));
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
