import { existsSync } from "node:fs";
import { join, posix } from "node:path";
import { titleOf } from "../../packages/package";
import { printable } from "../../text/printable";
import { some } from "../../text/words";
import { batchesIn, isNonEmpty } from "../context";
import { isLeft } from "../source/classify";
import { within } from "../source/scope";
import { lockfilesOf } from "../targets";
import { about, type JobMaker } from "./job";

/** After the last batch in a directory: removes a lockfile that only the run needed, and names what else it has left. */
export const endJob: JobMaker = (run, task) => {
  const { state } = run;
  const updates = task.endsBatch && !run.rehearsal ? state.committedAmong(task.ids) : [];
  if (!isNonEmpty(updates) || state.isDone(updates[0].id, "end")) return undefined;
  const target = run.targets.of(updates[0].pkg);
  const { scope, location, repository, settings } = target;
  const source = state.sourceOf(scope);
  if (!repository || !source?.left.size || !batchesIn(run, scope).at(-1)?.includes(updates[0].id)) return undefined;

  const names = about(run, updates);
  const isNew = (file: string): boolean =>
    state.touches.get(file)?.[0]?.before === null && existsSync(run.pathOf(file));
  const temporary = settings.shellCommands.install === undefined ? lockfilesOf(target).filter(isNew) : [];
  return {
    ...names,
    step: "git",
    description: "tidy up",
    records: "end",
    silent: true,
    async run(tools) {
      const changed = (await repository.changes()).map(({ path }) =>
        within(location.rootPath, join(repository.root, path)),
      );
      const left = changed.filter((file) => isLeft(source, location.rootPath, file));
      const removed = temporary.filter((file) => left.includes(posix.basename(file)));
      tools.write(new Map(removed.map((file) => [file, null])));
      const rest = left.filter((file) => !removed.includes(`${scope}/${file}`));
      const name = (files: readonly string[], verb: string, hint: string): void => {
        const message = `its steps ${verb} ${some(files.map(printable))}, which no commit took. ${hint}`;
        if (files.length > 0) tools.notice(`${titleOf(names.subject)}: ${message}`);
      };
      const tracked = rest.filter((file) => source.left.get(file) !== undefined);
      name(
        rest.filter((file) => !tracked.includes(file)),
        "wrote",
        "List such files in .gitignore.",
      );
      name(tracked, "changed", "Commit or restore them.");
      return undefined;
    },
  };
};
