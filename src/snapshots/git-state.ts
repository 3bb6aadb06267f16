// What a snapshot needs of git besides its list of files.
import { join } from "node:path";
import { type Git, nulSeparated } from "../git/git";
import type { StagedChange } from "../journal/records";
import { groupBy } from "../text/lists";

interface Checkout {
  readonly commit: string;
  readonly paths: readonly string[];
  readonly scratch: string;
}

/**
 * Checks files of a commit out into a directory below `scratch`, which it returns. Line ends and filters are then as in
 * the working tree. It uses an index of its own, as another package may be committing.
 */
export async function checkOutCopies(git: Git, { commit, paths, scratch }: Checkout): Promise<string> {
  const [index, copy] = [join(scratch, "index"), join(scratch, "files")];
  // A file that the commit lacks is simply not among the copies.
  await git.run(["read-tree", commit], { index });
  await git.run(["checkout-index", `--prefix=${copy}/`, "--stdin", "-z"], { index, input: nulSeparated(paths) });
  return copy;
}

/** Follows each path's changes back from what the index has now. `changes` are oldest first. */
export async function rewindIndex(
  git: Git,
  changes: readonly (StagedChange & { readonly path: string })[],
): Promise<void> {
  const listed = await git.read("diff", "--cached", "--raw", "--no-abbrev", "--no-renames", "--no-relative", "-z");
  const rows = [...listed.matchAll(/:(\d+) (\d+) (\w+) (\w+) \w+\0([^\0]+)\0/g)];
  const present = new Map(rows.map(([, , mode, , blob, path]) => [path, `${mode} ${blob}`]));
  const committed = new Map(rows.map(([, mode, , blob, , path]) => [path, `${mode} ${blob}`]));

  const lines = [...groupBy(changes, ({ path }) => path)].flatMap(([path, own]) => {
    const now = present.get(path) ?? null;
    const earlier = own.reduceRight(
      (entry, { before, after }) => (entry === after || after === undefined ? before : entry),
      now,
    );
    return earlier === now ? [] : `${earlier ?? committed.get(path)}\t${path}`;
  });
  if (lines.length > 0) await git.readWith(nulSeparated(lines), "update-index", "-z", "--index-info");
}
