import { join, posix } from "node:path";
import { within } from "../files/paths";
import { titleOf } from "../packages/package";
import { isNonEmpty } from "../text/lists";
import { printable } from "../text/printable";
import { some } from "../text/words";
import { isLeftoverOf } from "../updates/commit-files";
import { temporaryLockfiles } from "./shared/lockfiles";
import { subjectOf, type TaskType } from "./task";

declare module "../journal/records" {
  interface TaskOutputs {
    end: undefined;
  }
}

/** After the last batch in a directory: removes a lockfile that only the run needed, and names what else it has left. */
export const endTask: TaskType<"end"> = {
  shownAs: "git",
  records: "end",
  work({ batch }) {
    const updates = batch.inGit;
    if (!isNonEmpty(updates) || updates[0].isDone("end") || batch.turns.at(-1) !== batch) return undefined;
    const [first] = updates;
    const { repository } = first.target;
    const { source } = batch;
    if (!repository || !source?.leftovers.size) return undefined;

    return {
      updates,
      description: "tidy up",
      silent: true,
      async run(tools) {
        const left = (await repository.changes())
          .filter(({ path }) => isLeftoverOf(batch, repository, path))
          .map(({ path }) => within(batch.place.path, join(repository.root, path)));
        const removed = temporaryLockfiles(first).filter((file) => left.includes(posix.basename(file)));
        tools.write(new Map(removed.map((file) => [file, null])));

        const rest = left.filter((path) => !removed.includes(batch.place.fileOf(path)));
        const name = (paths: readonly string[], verb: string, hint: string): void => {
          const message = `its steps ${verb} ${some(paths.map(printable))}, which no commit took. ${hint}`;
          if (paths.length > 0) tools.notice(`${titleOf(subjectOf(updates))}: ${message}`);
        };
        const isTracked = (path: string): boolean => source.leftovers.get(path) !== undefined;
        name(
          rest.filter((path) => !isTracked(path)),
          "wrote",
          "List such files in .gitignore.",
        );
        name(rest.filter(isTracked), "changed", "Commit or restore them.");
      },
    };
  },
};
