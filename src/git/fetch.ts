import type { Result, TtyMode } from "../system/process";
import { type Git, NETWORK_TIMEOUT_MS } from "./git";

/** A setting that prunes would also delete a release tag that is not pushed yet. */
const FETCH = ["fetch", "--no-prune", "--no-recurse-submodules"];
/** What git says when another fetch, this run's or an editor's, is moving the same remote branch. */
const LOST_RACE = /cannot lock ref|incorrect old value|reference already exists/;
const RETRIES = 3;

/** Runs `git fetch` with these arguments, and again if another fetch got in its way. */
export async function runFetch(git: Git, args: readonly string[], terminal: TtyMode | undefined): Promise<Result> {
  for (let retries = 0; ; retries++) {
    const result = await git.run([...FETCH, ...args], { terminal, timeout: NETWORK_TIMEOUT_MS });
    if (result.ok || retries === RETRIES || !LOST_RACE.test(result.stderr)) return result;
  }
}
