// Version scripts may append to a file or consume one, so they run once, and an attempt that did not finish is taken
// back before the next.
import { join, posix } from "node:path";
import * as v from "valibot";
import { filesStagedByName } from "../checks/scripts";
import { versionScriptsOf } from "../checks/updates/version-scripts";
import { CONFIG_FILE } from "../config/read";
import { within } from "../files/paths";
import { nulSeparated, STAGE_FROM_INPUT } from "../git/git";
import { listOf, text } from "../journal/plan-schema";
import { type RecordedChange, recordedChange, stagedChange, type TaskName } from "../journal/records";
import { manifestAt } from "../managers/location";
import { isLockfile } from "../packages/manager";
import { MANIFEST_FILE } from "../packages/manifest";
import { isAbove } from "../snapshots/place";
import { looksSecret } from "../snapshots/secret-files";
import type { Reversal, Snapshots } from "../snapshots/snapshots";
import { canBeUndone, Watch, type WatchedChange, type WatchResult } from "../snapshots/watch";
import type { Progress } from "../updates/progress";
import type { UpdateView } from "../updates/update-view";
import { assertVersionKept, describeScripts, runVersionScripts } from "./shared/lifecycle";
import { builtSince, stampEntryPoints } from "./shared/version-builds";
import { pendingIn, type TaskType } from "./task";

const output = v.object({
  /** The files that the scripts changed and staged, within the repository. */
  staged: v.optional(listOf(v.string())),
  /** The entry points that they wrote, within the package, and the time that each then had. */
  built: v.optional(listOf(v.object({ file: v.string(), time: v.number() }))),
});

const attempt = v.object({
  /** The files that the scripts' own text gives to `git add` or `git rm`, within the workspace. */
  named: listOf(v.string()),
  /** The snapshot from before an attempt that was killed. */
  since: v.optional(text),
  /** What had changed since then, which is out of the working tree while the scripts run again. */
  aside: v.optional(v.object({ files: listOf(recordedChange), staged: listOf(stagedChange) })),
});

type Attempt = v.InferOutput<typeof attempt>;

declare module "../journal/records" {
  interface TaskOutputs {
    version: v.InferOutput<typeof output>;
  }
}

const LATER: readonly TaskName[] = ["build", "test", "pack", "commit-ahead", "commit", "upload"];
const FAILURE_HINT = 'Fix the error above, or set "versionScripts" to false for this package.';
const VERSION_HINT = 'Keep its scripts from changing the version, or set "versionScripts" to false for this package.';

/** Runs `preversion` and `version`. It does not ask, as people pipe their answers. */
export const versionTask: TaskType<"version"> = {
  shownAs: "version",
  records: "both",
  output,
  attempt,
  async work(task, { managers, snapshots }) {
    const [update] = pendingIn(task);
    if (!update) return undefined;
    // A run that has gone past this point without it, as one with a journal of format 1 has, does not come back.
    const isPast = LATER.some((name) => update.wasStarted(name) || update.isOver(name));
    if (isPast && !update.wasStarted("version")) return undefined;
    const names = (await versionScriptsOf(update, managers)).run;
    if (names.length === 0) return undefined;

    const { target } = update;
    const directory = within(target.location.rootPath, target.location.path);
    const named = filesStagedByName(manifestAt(target.location.path)).map((file) => posix.join(directory, file));
    const since = attemptOf(update)?.since ?? update.task("version").snapshot;
    let aside: Attempt["aside"];
    const written = new Set<string>();

    return {
      updates: [update],
      description: describeScripts(names),
      needsCurrentWork: true,
      writes: "source",
      isAlwaysUndone: true,
      attempt: { named, since },
      async run(tools) {
        const watch = tools.watch?.before.inGit ? tools.watch : undefined;
        const killed = since === undefined ? undefined : snapshots.load(since);
        if (watch && killed) {
          await setKilledAside(update, new Watch(snapshots, killed), (found) => {
            aside = found;
            tools.remember({ attempt: { named, since, aside } });
          });
          await watch.restart();
        }
        const stamps = stampEntryPoints(target);
        const { staged, tracked } = await runOnce(update, watch, written, async () => {
          await runVersionScripts(update, names, { hint: FAILURE_HINT }, tools);
          assertVersionKept(update, "version scripts", VERSION_HINT);
        });
        const built = builtSince(stamps, target, names, tracked);
        return { staged, ...(built.length > 0 && { built }) };
      },
      afterwards: () => bringBack(snapshots, aside, written),
    };
  },

  async afterKill({ command, update, snapshots, watch }) {
    const { named = [], since, aside } = attemptOf(update) ?? {};
    await bringBack(snapshots, aside, new Set());
    if (command === "resume") return { restored: [], keepsSnapshot: true };
    const earlier = since === undefined ? undefined : snapshots.load(since);
    const whole = earlier ? new Watch(snapshots, earlier) : watch;
    if (!whole) return { restored: [] };

    // Any other change may be the user's. Whoever deleted a file, git cannot bring back what was never committed.
    const { changes, staged } = await whole.look();
    const isTheirs = (change: WatchedChange): boolean =>
      canBeUndone(whole.before.place, change) &&
      !update.savedFiles.includes(change.file) &&
      (named.includes(change.path) || (change.after === null && change.was !== "committed"));
    const others = new Set(changes.filter((change) => !isTheirs(change)).map(({ file }) => file));
    await snapshots.unstage(staged.filter(({ file }) => !others.has(file)));
    const why = (files: string): string => `${update.title}: took back what its version scripts wrote to ${files}.`;
    return { restored: (await whole.putBack(changes.filter(isTheirs), why)).map(({ file }) => file) };
  },
};

function attemptOf(update: Progress): Attempt | undefined {
  return v.parse(v.optional(attempt), update.task("version").attempt);
}

/**
 * After a kill, the user may have edited files too. All changes are taken out of the working tree, and those to files
 * that the scripts do not write again are brought back afterwards.
 */
async function setKilledAside(
  { title }: UpdateView,
  watch: Watch,
  record: (aside: NonNullable<Attempt["aside"]>) => void,
): Promise<void> {
  const look = await watch.look();
  // The fix may well be in the script's own line, and an install may have run since.
  const isSetAside = (change: WatchedChange): boolean =>
    canBeUndone(watch.before.place, change) &&
    ![MANIFEST_FILE, CONFIG_FILE].includes(posix.basename(change.path)) &&
    !isLockfile(posix.basename(change.path));
  const changes = look.changes.filter(isSetAside);
  const files = changes.map(({ file, before, after }) => ({ file, before, after }));
  const changed = new Set(files.map(({ file }) => file));
  const staged = look.staged.filter(({ file }) => changed.has(file));
  record({ files, staged });
  await watch.snapshots.unstage(staged);
  await watch.putBack(
    changes,
    (names) =>
      `${title}: its version scripts were cut short, and start again without the changes to ${names}. Those that they do not write again come back afterwards.`,
  );
}

async function bringBack(snapshots: Snapshots, aside: Attempt["aside"], written: ReadonlySet<string>): Promise<void> {
  const reversed = (changes: readonly RecordedChange[] = []): Reversal[] =>
    changes
      .filter(({ file }) => !written.has(file))
      .map(({ file, before, after = null }) => ({ file, before: after, after: before, needsCopy: false }));
  await snapshots.restore(reversed(aside?.files), (names) => `Brought back ${names}.`);
  await snapshots.unstage(reversed(aside?.staged));
}

/** Adds the files that the scripts changed to `written`. Gives those that are staged, and those that git tracks. */
async function runOnce(
  update: UpdateView,
  watch: Watch | undefined,
  written: Set<string>,
  runScripts: () => Promise<void>,
): Promise<{ staged: string[]; tracked: string[] }> {
  if (!watch) return runScripts().then(() => ({ staged: [], tracked: [] }));
  const { snapshots, before } = watch;
  const look = async (): Promise<Pick<WatchResult, "changes" | "staged">> => {
    const { changes, staged } = await watch.look();
    const own = changes.filter((one) => canBeUndone(before.place, one) && posix.basename(one.path) !== CONFIG_FILE);
    for (const { file } of own) written.add(file);
    return { changes: own, staged };
  };

  await runScripts().catch(async (error: unknown) => {
    const { changes, staged } = await look();
    await snapshots.unstage(staged);
    await watch.putBack(changes, (names) => `${update.title}: took back what its version scripts wrote to ${names}.`);
    throw error;
  });

  // `git add --all` also stages work in progress that is no part of the release.
  const { changes, staged } = await look();
  const own = changes.filter(({ file, before }) => before !== null || !looksSecret(snapshots.pathOf(file)));
  const [ownFiles, stagedFiles] = [own, staged].map((list) => new Set(list.map(({ file }) => file)));
  await snapshots.unstage(staged.filter(({ file }) => !ownFiles?.has(file)));

  // Outside the package, the release commit takes only what is staged.
  const { repository, target } = update;
  const inRepository = ({ path }: WatchedChange): string => repository.pathOf(join(before.place.path, path));
  const tracked = own.filter(({ was, is }) => is === "modified" || (is === "absent" && was !== "untracked"));
  const outside = tracked
    .filter((change) => !stagedFiles?.has(change.file))
    .map(inRepository)
    .filter((path) => !isAbove(path) && repository.ownerOf(path) !== target.pkg);
  if (outside.length > 0) await repository.readWith(nulSeparated(outside), ...STAGE_FROM_INPUT);
  return {
    staged: [...own.filter(({ file }) => stagedFiles?.has(file)).map(inRepository), ...outside],
    tracked: tracked.map(inRepository),
  };
}
