// A manager runs `postpublish` right after the packing scripts. A run commits, pushes or stops in between, so what they
// change for the tarball alone is taken out of the working tree until then.
import { posix } from "node:path";
import { PropagateError } from "../../errors";
import { isBelow } from "../../git/git";
import type { SourceChange } from "../../journal/records";
import { manifestAt } from "../../managers/location";
import { hasScript } from "../../packages/manifest";
import type { PackOutput } from "../../steps/pack";
import { printable } from "../../text/printable";
import { some } from "../../text/words";
import type { RunContext } from "../context";
import { type Difference, differencesSince, hasContent, hashIn, revert, takeCheckpoint } from "../source/checkpoint";
import { within } from "../source/scope";
import type { SourceWatch } from "../source/watch";
import type { Target } from "../targets";
import {
  type Attempt,
  forgetAttempt,
  isBuilt,
  isHalfDone,
  isManifest,
  saveAttempt,
  takeBackKilledPacking,
} from "./attempt";
import { builtNames, hasPackingScripts, tidiesUp } from "./scripts";

export interface PackingFacts {
  readonly target: Target;
  readonly watch: SourceWatch;
  /** Whether the release commit is still to be made, so that the release's source is in the working tree alone. */
  readonly isBeforeCommit: boolean;
}

/** Packs, and gives the changes that were set aside. Uncommitted work that a script has discarded is brought back. */
export async function packSettingAside(
  run: RunContext,
  { target, watch, isBeforeCommit }: PackingFacts,
  pack: () => Promise<PackOutput>,
): Promise<{ packed: PackOutput; setAside: SourceChange[] }> {
  const manifest = manifestAt(target.location.path);
  const [hasPostpack, isTidied] = [hasScript(manifest, "postpack"), tidiesUp(manifest)];
  if (!hasPackingScripts(manifest) || !(isBeforeCommit || hasPostpack || isTidied))
    return { packed: await pack(), setAside: [] };

  const scope = watch.scopeOf(target);
  await takeBackKilledPacking(run, scope.label, () => watch.read(scope));
  const checkpoint = await takeCheckpoint(run, scope, await watch.read(scope));
  const directory = within(scope.path, target.location.path);
  const built = builtNames(manifest).map((name) => posix.join(directory, name));
  const attempt: Attempt = { checkpoint, directory, isUndoneLater: hasPostpack || isTidied, built };
  const changesNow = async (): Promise<Difference[]> => differencesSince(run, checkpoint, await watch.read(scope));

  saveAttempt(run, attempt);
  const packed = await pack().catch(async (error: unknown) => {
    const isLost = ({ discarded }: Difference): boolean => isBeforeCommit && discarded === "reverted";
    const halfDone = (await changesNow()).filter((change) => isHalfDone(attempt, change) || isLost(change));
    await revert(run, checkpoint, halfDone);
    forgetAttempt(run, scope.label);
    throw error;
  });

  const changes = await changesNow();
  const isForTarball = ({ path }: Difference): boolean =>
    isManifest(attempt, path) ? isTidied || isBeforeCommit : isTidied && !isBuilt(attempt, path);
  const discarded = changes.filter(
    (change) => isBeforeCommit && change.discarded && (change.discarded === "reverted" || !isForTarball(change)),
  );
  const { lost, unpacked } = sortDiscarded(run, attempt, discarded, packed, hasPostpack);
  await revert(run, checkpoint, lost);
  const temporary = changes.filter((change) => isForTarball(change) && !discarded.includes(change));
  const setAside = await revert(run, checkpoint, temporary);
  forgetAttempt(run, scope.label);
  if (unpacked.length === 0) return { packed, setAside: isTidied ? setAside : [] };
  throw new PropagateError(
    "step-failed",
    `Its packing scripts discarded the uncommitted changes to ${some(unpacked.map(({ path }) => printable(path)))} before the tarball was made. The files are restored.`,
    "Commit those changes or undo them, or keep the scripts from discarding them.",
  );
}

/** `lost` have to be restored. `unpacked` are those of them that the tarball was made without. */
function sortDiscarded(
  { state }: RunContext,
  attempt: Attempt,
  discarded: readonly Difference[],
  { tarball }: PackOutput,
  hasPostpack: boolean,
): { lost: Difference[]; unpacked: Difference[] } {
  const { directory, checkpoint } = attempt;
  const inTarball = ({ path }: Difference): Buffer | undefined =>
    tarball.files.get(posix.relative(`/${directory}`, `/${path}`));
  const isGenerated = ({ path, before }: Difference): boolean => {
    const last = state.touches.get(`${checkpoint.label}/${path}`)?.at(-1);
    const isLeftover = state.sourceOf(checkpoint.label)?.left.has(path) ?? false;
    return isLeftover || (last?.byScript === true && last.after === (hashIn(before) ?? null));
  };
  const wasBeforePacking = (change: Difference): boolean =>
    inTarball(change)
      ? hasContent(change.after, inTarball(change))
      : !hasPostpack || (change.after === null && isGenerated(change));
  // A script that takes back the bump takes back everything, and is no build.
  const isWholesale = discarded.some(({ path }) => isManifest(attempt, path));
  // A build may replace an earlier build's output, with no file or with what was committed.
  const lost = discarded.filter((change) => isWholesale || !isGenerated(change) || !wasBeforePacking(change));
  const isOwn = ({ path }: Difference): boolean => isBelow(directory, path);
  return { lost, unpacked: lost.filter((change) => isOwn(change) && !isGenerated(change) && wasBeforePacking(change)) };
}
