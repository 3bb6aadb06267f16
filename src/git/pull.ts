import { existsSync, realpathSync } from "node:fs";
import { join, posix, resolve } from "node:path";
import { CONFIG_FILE } from "../config/read";
import type { Turns } from "../system/limiter";
import type { Result, TtyMode } from "../system/process";
import { firstLine } from "./failures";
import { runFetch } from "./fetch";
import type { Git } from "./git";

/** A branch that is behind its upstream and can simply move to `tip`, or why it stays where it is. */
export type Lag = { readonly commits: number; readonly tip: string } | { readonly obstacle: string };

/** What git keeps in its directory during a merge, a rebase, a bisection and the like. */
const IN_PROGRESS = [
  "MERGE_HEAD",
  "CHERRY_PICK_HEAD",
  "REVERT_HEAD",
  "BISECT_LOG",
  "rebase-apply",
  "rebase-merge",
  "sequencer",
];
/** By default git would overwrite an ignored file, such as a `.env`, and a branch's settings may ask for a squash. */
const MERGE = ["merge", "--quiet", "--ff-only", "--no-squash", "--no-overwrite-ignore"];

/**
 * Fetches the upstream of the present branch. Nothing where there is none, or it has nothing new. The worktrees of one
 * repository share their remote branches, so their fetches take `turns`.
 */
export async function fetchLag(git: Git, terminal: TtyMode | undefined, turns: Turns): Promise<Lag | undefined> {
  const upstream = (await git.presentTracking())?.upstream;
  if (!upstream) return undefined;
  const paths = (await git.read("rev-parse", "--git-dir", "--git-common-dir")).trimEnd().split("\n");
  const [own = "", shared = ""] = paths.map((path) => realpathSync(resolve(git.root, path)));
  const fetched = await turns.take(shared, () => runFetch(git, ["--", upstream.remote], terminal));
  if (!fetched.ok) return { obstacle: `"git fetch" failed (${complaintIn(fetched)})` };

  const tip = await git.commitOf("@{upstream}");
  const counts = tip && (await git.tryRead("rev-list", "--count", "--left-right", `HEAD...${tip}`, "--"));
  const [ahead = 0, commits = 0] = counts?.split("\t").map(Number) ?? [];
  if (tip === undefined || commits === 0) return undefined;
  if (ahead > 0) return { obstacle: 'it and its upstream both have new commits; run "git pull --rebase" there' };
  if (IN_PROGRESS.some((name) => existsSync(join(own, name))))
    return { obstacle: 'it is behind, but in the middle of something; see "git status" there' };
  const isDirty = (await git.changes()).some(
    ({ path, untracked }) => !untracked || posix.basename(path) !== CONFIG_FILE,
  );
  return isDirty
    ? { obstacle: 'it is behind, but has uncommitted changes; run "git pull --autostash" there' }
    : { commits, tip };
}

/** Gives git's complaint if it fails. */
export async function fastForward(git: Git, tip: string): Promise<string | undefined> {
  const result = await git.run([...MERGE, tip]);
  return result.ok ? undefined : `"git merge --ff-only" failed (${complaintIn(result)})`;
}

function complaintIn({ stderr, ending }: Result): string {
  return /^ ! (.*)/m.exec(stderr)?.[1]?.replace(/ +/g, " ") ?? (firstLine(stderr) || ending);
}
