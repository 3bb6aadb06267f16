import type { StepTools } from "../engine/step-tools";
import { specifierOf } from "../managers/release";
import { parsed, valuesOf } from "../managers/values";
import { hasScript } from "../packages/manifest";
import { isManifestPath } from "../snapshots/ownership";
import type { Reversal, Snapshots } from "../snapshots/snapshots";
import type { Watch, WatchedChange } from "../snapshots/watch";
import { describeCommand, withVariables } from "../system/shell";
import type { Progress } from "../updates/progress";
import type { UpdateView } from "../updates/update-view";
import { AFTER_UPLOAD } from "./shared/packing-scripts";
import { pendingIn, type TaskType } from "./task";

declare module "../journal/records" {
  interface TaskOutputs {
    postpublish: undefined;
  }
}

/** Runs the scripts that follow an upload. The version is out whatever becomes of them, so a failure stops nothing. */
export const postpublishTask: TaskType<"postpublish"> = {
  shownAs: "publish",
  records: "both",
  async work(task, { managers, snapshots }) {
    const [update] = pendingIn(task);
    // Without a tarball of this run's, the version went out through the manager's own publish, which ran the scripts.
    if (!update?.isDone("upload") || !update.isDone("pack")) return undefined;
    const { location, settings } = update.target;
    if (settings.shellCommands.publish !== undefined) return undefined;
    const commands = await managers.afterUpload(location, update.distTag);
    if (commands.length === 0) return undefined;

    async function runScripts({ variables, release }: UpdateView, tools: StepTools): Promise<void> {
      for (const { command, cwd } of commands) {
        const { ok, ending } = await tools.exec(withVariables(command, variables), { cwd, terminal: tools.ttyMode });
        if (ok) continue;
        return tools.notice(
          `${specifierOf(release)} is uploaded, but "${describeCommand(command)}" ${ending}. Run it again yourself.`,
        );
      }
    }
    return {
      updates: [update],
      description: commands.map(({ command }) => describeCommand(command)).join(", "),
      ...(update.isStaged && { shownAs: "approve" }),
      writes: "leftovers",
      run: (tools) => withSetAside(update, snapshots, tools.watch, () => runScripts(update, tools)),
    };
  },

  async afterKill({ update, snapshots }) {
    return { restored: (await takeOut(snapshots, setAsideOf(update))).map(({ file }) => file) };
  },
};

/**
 * The scripts find the files as the packing scripts left them. What they do not restore stays, as after the manager's
 * own publish, but for a manifest. Safe to repeat.
 */
async function withSetAside(
  update: UpdateView,
  snapshots: Snapshots,
  watch: Watch | undefined,
  runScripts: () => Promise<void>,
): Promise<undefined> {
  const changes = setAsideOf(update);
  const applied = changes
    .filter((change) => !dropsScripts(snapshots, change))
    .map((change) => ({ ...change, before: change.after, after: change.before }));
  await snapshots.restore(applied, (names) => `Changed ${names} as for the tarball.`);
  try {
    await runScripts();
    await takeOut(
      snapshots,
      changes.filter(({ file }) => isManifestPath(file)),
    );
  } catch (error) {
    await takeOut(snapshots, changes);
    throw error;
  } finally {
    // A script that restores a file from its own copy undoes whatever has been written there since the packing.
    const isUndone = ({ file, after }: WatchedChange): boolean =>
      changes.some((change) => change.file === file && change.before === after);
    if (watch && changes.length > 0)
      await watch.putBack(
        (await watch.changes()).filter(isUndone),
        (names) => `${update.title}: its postpublish script restored an older ${names}.`,
      );
  }
}

/** Each has had its copy when it was set aside. */
function setAsideOf(update: Progress): Reversal[] {
  const { scope = ".", changes = [] } = update.output("pack")?.setAside ?? {};
  return changes.map(({ path, before, after }) => ({ file: `${scope}/${path}`, before, after, needsCopy: false }));
}

function takeOut(snapshots: Snapshots, changes: readonly Reversal[]): Promise<Reversal[]> {
  return snapshots.restore(changes, (names) => `Took back the changes to ${names}.`);
}

/** The manager could not run a script that is stripped from the manifest. */
function dropsScripts(snapshots: Snapshots, { file, before, after }: Reversal): boolean {
  const has = (entry: string | null, name: string): boolean =>
    hasScript(valuesOf(parsed(String(snapshots.contentOf(entry) ?? ""))), name);
  return isManifestPath(file) && AFTER_UPLOAD.some((name) => has(before, name) && !has(after, name));
}
