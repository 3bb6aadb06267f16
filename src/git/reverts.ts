// Pairs the unreleased commits with their unreleased reverts.
import type { LoggedCommit } from "./log";

/** What git writes, with the parent that stays where it reverts a merge. */
const REVERTS = /^This reverts commit ([\da-f]{7,64})(?:,\s+reversing\s+changes\s+made\s+to\s+([\da-f]{7,64}))?/gim;
/** What Conventional Commits suggests for a `revert:`. */
const REFS = /^Refs?: ((?:[\da-f]{7,64}[, ]*)+)$/im;
const REVERT_SUBJECT = /^(?:(?:revert|reapply) "(.*)"|revert(?:\([^()]*\))?!?: "?(.*?)"?)(?: \(#\d+\))?$/i;

/**
 * Of a package's unreleased commits, newest first, those that cancel each other. A revert that is itself reverted
 * cancels nothing. `log` has these commits, and the merges among them.
 */
export function cancelledAmong(commits: readonly LoggedCommit[], log: readonly LoggedCommit[]): Set<LoggedCommit> {
  const cancelled = new Set<LoggedCommit>();
  for (const [at, commit] of commits.entries()) {
    const isRevert = REVERT_SUBJECT.test(commit.subject);
    if (cancelled.has(commit) || !(isRevert || commit.body.includes("reverts commit"))) continue;
    const older = commits.slice(at + 1).filter((other) => !cancelled.has(other));
    const named = revertedBy(commit, older, log);
    const reverted = named.flat();
    for (const other of reverted) cancelled.add(other);

    const paths = new Set(reverted.flatMap(({ files }) => files.map(({ path }) => path)));
    const doesNoMore = isRevert || commit.files.every(({ path }) => paths.has(path));
    if (doesNoMore && named.every((some) => some.length > 0)) cancelled.add(commit);
  }
  return cancelled;
}

/** For each commit that it names, those of `older` that this stands for: none for a released one, several for a merge. */
function revertedBy(
  { subject, body }: LoggedCommit,
  older: readonly LoggedCommit[],
  log: readonly LoggedCommit[],
): LoggedCommit[][] {
  const find = (start: string): LoggedCommit | undefined => log.find(({ id }) => id.startsWith(start.toLowerCase()));
  const [, quoted, plain] = REVERT_SUBJECT.exec(subject) ?? [];
  const refs = plain === undefined ? [] : (REFS.exec(body)?.[1]?.match(/\w+/g) ?? []);
  const named = [...[...body.matchAll(REVERTS)].map(([, id = "", kept]) => [id, kept]), ...refs.map((id) => [id])];
  const found = named.map(([id = "", kept]) => {
    const commit = find(id);
    if (!commit || kept === undefined) return commit && older.filter((other) => other === commit);
    const [merged, stays] = [ancestorsOf(commit, log), ancestorsOf(find(kept), log)];
    return older.filter(({ id: other }) => merged.has(other) && !stays.has(other));
  });
  if (found.some(Boolean)) return found.map((some) => some ?? []);

  // A rebase or a squash changes the id, and only the subject is left to go by.
  const isMeant = (other: LoggedCommit): boolean =>
    [other.subject, other.subject.replace(/ \(#\d+\)$/, "")].includes(quoted ?? plain ?? "\n");
  return [older.filter(isMeant).slice(0, 1)];
}

/** Their ids, its own included. The log lists each commit before its parents. */
function ancestorsOf(commit: LoggedCommit | undefined, log: readonly LoggedCommit[]): Set<string> {
  const ids = new Set(commit ? [commit.id] : []);
  for (const { id, parents } of log) if (ids.has(id)) for (const parent of parents) ids.add(parent);
  return ids;
}
