import { join } from "node:path";
import { PropagateError } from "../../errors";
import { titleOf } from "../../packages/package";
import type { Update } from "../../plan/update";
import { printable } from "../../text/printable";
import { some } from "../../text/words";
import type { ChangedFile } from "../../tools/git";
import type { Repository } from "../../tools/repositories";
import type { Run } from "../context";
import { allEdits, inRoot } from "../edits";
import { hashOfFile } from "../journal/backups";
import { lockfilesOf } from "../steps/install";
import type { Problem } from "./problems";

/** Whether the user named it as an origin, so that its uncommitted changes are the release. */
export function isNamed({ progress }: Run, update: Update): boolean {
  return update.origin && progress.header.named.includes(update.pkg.directory);
}

/** The changes that an update's commit would take along, but that this run did not make. */
export function uncommitted(
  run: Run,
  update: Update,
  repository: Repository,
  changes: readonly ChangedFile[],
): ChangedFile[] {
  if (changes.length === 0) return [];
  const { progress } = run;
  const place = run.placeOf(update.pkg);
  const release = progress.releaseOf(update.pkg.directory);
  // What an uncommitted release has built cannot be told from anything else.
  if (update.followUp && release !== undefined && progress.stateOf(release, "git") === "declined") return [];

  const pathOf = inRoot(run.project.root);
  const labels = [...lockfilesOf(place), ...allEdits(update).map(({ file }) => file), ...progress.filesOf(update.id)];
  const labelAt = new Map(labels.map((file) => [repository.pathOf(pathOf(file)), file]));
  const { workspace } = place.pkg;
  const besideOrigin =
    workspace && progress.header.named.some((directory) => run.placeOf({ directory }).pkg.workspace === workspace);
  const originsLockfiles = besideOrigin && !isNamed(run, update) ? lockfilesOf(place) : [];

  return changes.filter(({ path }) => {
    const label = labelAt.get(path);
    if (label === undefined) return repository.ownerOf(path) === place.pkg;
    if (originsLockfiles.includes(label)) return false;
    const last = progress.touches.get(label)?.at(-1);
    return !last || (last.after !== undefined && last.after !== hashOfFile(join(repository.root, path)));
  });
}

export function dirtyProblems(run: Run, update: Update, files: readonly ChangedFile[]): Problem[] {
  if (files.length === 0 || run.allowDirty || isNamed(run, update)) return [];
  const message = `${titleOf(update.pkg)} has uncommitted changes: ${some(files.map(({ path }) => printable(path)))}.`;
  return [{ message, hint: "Commit or stash them, or release them too with --allow-dirty." }];
}

/** An untracked file may be a secret, so `--yes` does not answer this. */
export async function acceptUntracked(run: Run, untracked: readonly string[]): Promise<void> {
  const files = untracked.filter((file) => !run.accepted.has(file));
  if (files.length === 0 || run.allowDirty) return;
  const refusal = new PropagateError(
    "checks-failed",
    `Untracked files would be committed and published: ${some(files.map(printable), 20)}.`,
    'Remove them, list them in .gitignore, or accept them with "git add" or --allow-dirty.',
  );
  const message = `These files are untracked:\n${files.map((file) => `  ${printable(file)}\n`).join("")}Commit and publish them?`;
  const answer = await run.session
    .ask({ kind: "untracked", message, choices: ["yes", "no", "quit"] })
    .catch((error: unknown) => {
      throw error instanceof PropagateError && error.code === "input-ended" ? refusal : error;
    });
  if (answer !== "yes") throw refusal;
  for (const file of files) run.accepted.add(file);
}
