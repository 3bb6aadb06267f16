// A postversion script runs git itself, and so may commit or discard the uncommitted work beside a release.
import { join, posix } from "node:path";
import { CONFIG_FILE } from "../../config/read";
import { PropagateError } from "../../errors";
import type { Repository } from "../../git/repositories";
import { hashOfFile, readBackup } from "../../journal/backups";
import type { Update } from "../../plan/update";
import type { StepTools } from "../../steps/step";
import { printable } from "../../text/printable";
import { some } from "../../text/words";
import { releaseFiles } from "../commit-files";
import type { NonEmpty, RunContext } from "../context";
import { keepingOverwritten } from "../overwritten";
import { putBack } from "../put-back";
import { isLeft } from "../source/classify";
import { within } from "../source/scope";
import { takeSnapshot } from "./snapshot";

/**
 * Runs the script. What it discards of that work is put back, what it writes over is kept in a copy, and a commit that
 * takes any of it stops the run.
 */
export async function keepingWorkBeside(
  run: RunContext,
  updates: NonEmpty<Update>,
  git: Repository,
  tools: StepTools,
  runScript: () => Promise<void>,
): Promise<void> {
  const target = run.targets.of(updates[0].pkg);
  const [verdictOn, source] = [releaseFiles(run, updates, git), run.state.sourceOf(target.scope)];
  const { rootPath } = target.location;
  const isOutput = (path: string): boolean =>
    source !== undefined && isLeft(source, rootPath, within(rootPath, join(git.root, path)));
  const beside = (await git.changes())
    .filter((file) => verdictOn(file) !== "taken" && !isOutput(file.path))
    .map(({ path }) => path);
  if (beside.length === 0) return runScript();

  const { head = "HEAD", uncommitted } = await takeSnapshot(run, target, git);
  const committedNow = (): Promise<string[]> => git.filesBetween(head, "HEAD");
  const putBackDiscarded = async (): Promise<void> => {
    const kept = new Set([...(await committedNow()), ...(await git.changes()).map(({ path }) => path)]);
    const lost = uncommitted.filter(
      ([path, hash]) => hash && beside.includes(path) && !kept.has(path) && hashOfFile(join(git.root, path)) !== hash,
    );
    for (const [path, hash] of lost) {
      const content = hash && readBackup(run.paths, hash);
      if (content) putBack(join(git.root, path), content);
    }
    if (lost.length > 0)
      tools.notice(`Put back what a postversion script discarded: ${some(lost.map(([path]) => printable(path)))}.`);
  };
  await keepingOverwritten(run, { git, paths: beside, by: "A postversion script" }, tools, () =>
    runScript().finally(putBackDiscarded),
  );

  const taken = (await committedNow()).filter((path) => beside.includes(path) && posix.basename(path) !== CONFIG_FILE);
  if (taken.length > 0)
    throw new PropagateError(
      "checks-failed",
      `Its postversion script has committed changes that are no part of the release: ${some(taken.map(printable))}.`,
      `Nothing of it is pushed yet. Take them out with "git reset ${head.slice(0, 12)} -- <file>" and "git commit --amend", or go on to release them too.`,
    );
}
