import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Summary } from "../engine/events";
import { labelOf } from "../files/paths";
import { repositoryOf } from "../git/repositories";
import { repositoryRootFinder } from "../git/root";
import { groupBy } from "../text/lists";
import type { RunContext } from "./context";

/** A commit in a submodule leaves the repository around it with a change, which the run does not commit. */
export async function uncommittedSubmodules(run: RunContext): Promise<NonNullable<Summary["submodules"]>> {
  const { state, targets, project, host } = run;
  const committed = state.header.updates.filter(({ id }) => state.isCommitted(id));
  const roots = new Set(committed.flatMap(({ pkg }) => targets.of(pkg).repository?.root ?? []));
  const rootOf = repositoryRootFinder();
  const found = [...groupBy(roots, (root) => rootOf(dirname(root)))].map(async ([around, inner]) => {
    // Without the run's signal, as the summary is due after an interrupt too.
    const outer = around && existsSync(join(around, ".gitmodules")) && repositoryOf(around, { env: host.env });
    if (!outer) return [];
    const changed = await outer.changedSince("HEAD", "--ignore-submodules=dirty").catch((): string[] => []);
    const paths = changed.filter((path) => inner.some((root) => outer.pathOf(root) === path));
    return paths.length === 0 ? [] : [{ directory: labelOf(project.root, outer.root), paths }];
  });
  return (await Promise.all(found)).flat();
}
