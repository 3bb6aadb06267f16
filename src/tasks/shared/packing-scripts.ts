// A manager runs `postpublish` right after the packing scripts. A run commits, pushes or stops in between, so what they
// change for the tarball alone is taken out of the working tree until then.
import { posix } from "node:path";
import * as v from "valibot";
import { PACKING_SCRIPTS } from "../../checks/scripts";
import { entryPointsOf } from "../../conventions/entry-points";
import { PropagateError } from "../../errors";
import { hashOf } from "../../files/hash";
import type { JsonObject } from "../../files/json";
import { within } from "../../files/paths";
import { isBelow } from "../../git/git";
import { listOf } from "../../journal/plan-schema";
import { manifestAt } from "../../managers/location";
import { hasScript, MANIFEST_FILE, scriptLines } from "../../packages/manifest";
import type { Tarball } from "../../registry/tarball";
import { hashIn, isSameContent } from "../../snapshots/entries";
import { ELSEWHERE } from "../../snapshots/place";
import type { Watch, WatchedChange } from "../../snapshots/watch";
import { printable } from "../../text/printable";
import { some } from "../../text/words";
import type { BatchView } from "../../updates/batch-view";
import type { Target } from "../../updates/targets";
import type { UpdateView } from "../../updates/update-view";

/** What a package's scripts say about the changes that packing makes. Paths are relative to its workspace. */
export const packingScripts = v.object({
  directory: v.string(),
  /** Whether a later script, `postpack` included, may count on undoing an earlier one's changes. */
  isUndoneLater: v.boolean(),
  /** The files and directories that hold its build. */
  built: listOf(v.string()),
});

export type PackingScripts = v.InferOutput<typeof packingScripts>;

export const AFTER_UPLOAD = ["publish", "postpublish"];

const WRITES_NO_FILE = /^\s*(echo|true|git\s+(push|tag)|gh\s+release\s+create)(\s[^>]*)?$/;

const RESTORES_FROM_GIT = /\bgit\s+(checkout|restore|reset|stash)\b/;

/** Nothing where no change has to be taken back. `isBeforeCommit` means that the release is in the working tree alone. */
export function packingScriptsOf({ location }: Target, isBeforeCommit: boolean): PackingScripts | undefined {
  const manifest = manifestAt(location.path);
  const isUndoneLater = hasScript(manifest, "postpack") || tidiesUp(manifest);
  if (!hasPackingScripts(manifest) || !(isBeforeCommit || isUndoneLater)) return undefined;
  const directory = within(location.rootPath, location.path);
  return { directory, isUndoneLater, built: builtNames(manifest).map((name) => posix.join(directory, name)) };
}

/** Whether a change has to be taken back when the scripts have not all run. */
export function isHalfDone(scripts: PackingScripts, { path, discarded, owner }: WatchedChange): boolean {
  if (owner === ELSEWHERE) return false;
  return (
    isOwnManifest(scripts, path) || (scripts.isUndoneLater && (discarded === "reverted" || !isBuild(scripts, path)))
  );
}

interface Packing {
  readonly update: UpdateView;
  readonly watch: Watch;
  readonly scripts: PackingScripts;
  readonly isBeforeCommit: boolean;
}

/** Packs, and gives the changes that were set aside. Uncommitted work that a script has discarded is brought back. */
export async function packSettingAside<T extends { readonly tarball: Tarball }>(
  { update, watch, scripts, isBeforeCommit }: Packing,
  pack: () => Promise<T>,
): Promise<{ packed: T; setAside: WatchedChange[] }> {
  const manifest = manifestAt(update.target.location.path);
  const [hasPostpack, isTidied] = [hasScript(manifest, "postpack"), tidiesUp(manifest)];
  const putBack = (changes: readonly WatchedChange[]): Promise<unknown> =>
    watch.putBack(changes, (names) => `${update.title}: took back what its packing scripts did to ${names}.`);

  const packed = await pack().catch(async (error: unknown) => {
    const isLost = ({ discarded }: WatchedChange): boolean => isBeforeCommit && discarded === "reverted";
    await putBack((await watch.changes()).filter((change) => isHalfDone(scripts, change) || isLost(change)));
    throw error;
  });

  const changes = await watch.changes();
  const isForTarball = ({ path, owner }: WatchedChange): boolean =>
    isOwnManifest(scripts, path)
      ? isTidied || isBeforeCommit
      : isTidied && owner !== ELSEWHERE && !isBuild(scripts, path);
  const discarded = new Set(
    changes.filter((one) => isBeforeCommit && one.discarded && (one.discarded === "reverted" || !isForTarball(one))),
  );
  const { lost, unpacked } = sortDiscarded(update.batch, scripts, [...discarded], packed.tarball, hasPostpack);
  await putBack(lost);
  const setAside = await watch.putBack(
    changes.filter((change) => isForTarball(change) && !discarded.has(change)),
    (names) => `${update.title}: set aside as meant for the tarball alone: ${names}.`,
  );

  if (unpacked.length === 0) return { packed, setAside: isTidied ? setAside : [] };
  throw new PropagateError(
    "step-failed",
    `Its packing scripts discarded the uncommitted changes to ${some(unpacked.map(({ path }) => printable(path)))} before the tarball was made. The files are restored.`,
    "Commit those changes or undo them, or keep the scripts from discarding them.",
  );
}

export function hasPackingScripts(manifest: JsonObject): boolean {
  return PACKING_SCRIPTS.some((name) => hasScript(manifest, name));
}

/** Whether a script after the upload may undo what the packing scripts did. */
export function tidiesUp(manifest: JsonObject): boolean {
  return scriptLines(manifest, AFTER_UPLOAD)
    .flatMap((line) => line.split(/[&|;\n]+/))
    .some((command) => command.trim() !== "" && !WRITES_NO_FILE.test(command));
}

/** `lost` have to be restored. `unpacked` are those of them that the tarball was made without. */
function sortDiscarded(
  { files, source }: BatchView,
  scripts: PackingScripts,
  discarded: readonly WatchedChange[],
  tarball: Tarball,
  hasPostpack: boolean,
): { lost: WatchedChange[]; unpacked: WatchedChange[] } {
  const isGenerated = ({ path, file, before }: WatchedChange): boolean => {
    const last = files.writesTo(file).at(-1);
    return source?.leftovers.has(path) || (last?.byScript === true && isSameContent(last.after, before));
  };
  const wasBeforePacking = (change: WatchedChange): boolean => {
    const packed = tarball.files.get(posix.relative(`/${scripts.directory}`, `/${change.path}`));
    if (packed) return hashIn(change.after) === hashOf(packed);
    return !hasPostpack || (change.after === null && isGenerated(change));
  };
  // If the script reverted the version, treat all its changes as temporary.
  const isWholesale = discarded.some(({ path }) => isOwnManifest(scripts, path));
  // A build may replace an earlier build's output, with no file or with what was committed.
  const lost = discarded.filter((change) => isWholesale || !isGenerated(change) || !wasBeforePacking(change));
  const isOwn = ({ path, owner }: WatchedChange): boolean => owner !== ELSEWHERE && isBelow(scripts.directory, path);
  return { lost, unpacked: lost.filter((change) => isOwn(change) && !isGenerated(change) && wasBeforePacking(change)) };
}

function isOwnManifest({ directory }: PackingScripts, path: string): boolean {
  return path === posix.join(directory, MANIFEST_FILE);
}

function isBuild({ built }: PackingScripts, path: string): boolean {
  return built.some((one) => path === one || path.startsWith(`${one}/`));
}

/**
 * The names in the package's directory whose changes are a build, and so are meant to stay: its entry points, and the
 * directories that hold them. None where a script restores files from git, as after compiling them in place.
 */
function builtNames(manifest: JsonObject): string[] {
  if (scriptLines(manifest, [...AFTER_UPLOAD, "postpack"]).some((line) => RESTORES_FROM_GIT.test(line))) return [];
  const others = [manifest.module, manifest.browser].filter((path) => typeof path === "string");
  const paths = [...entryPointsOf(manifest).map(({ path }) => path), ...others.map(posix.normalize)];
  return [...new Set(paths.map((path) => path.split("/")[0] ?? ""))];
}
