import { keepsOut } from "../../checks/overrides";
import { overridesOf } from "../../packages/overrides";
import { parseVersion } from "../../plan/version";
import { groupBy } from "../../text/lists";
import { printable } from "../../text/printable";
import { plannedVersion, type RunContext } from "../context";

/** For each override that stays as it is, and that keeps a new version out of a dependent's install. */
export function overrideNotices(run: RunContext): string[] {
  const { state, targets } = run;
  return [...groupBy(state.updates, ({ pkg }) => targets.of(pkg).scope)].flatMap(([scope, updates]) => {
    const { pkg, location } = targets.of(updates[0]?.pkg ?? { directory: scope });
    const overrides = overridesOf((pkg.workspace ?? pkg).overrides, location.manager);
    if (overrides.length === 0) return [];
    const changes = updates.flatMap((update) => update.changes);
    const moved = new Set(
      changes.flatMap((change) => change.overrides).map(({ file, path }) => [file, ...path].join()),
    );
    const changesOf = groupBy(changes, ({ key }) => key);
    return overrides.flatMap((override) => {
      const { file, path, key, value } = override;
      const change = moved.has([file, ...path].join()) ? undefined : changesOf.get(key)?.[0];
      const version = change && parseVersion(plannedVersion(run, change.target));
      if (!version || !keepsOut(override, version)) return [];
      return printable(
        `${file} pins ${key} to ${value} (${path.join(" > ")}), so the install and the build there may not get ${version.text}. Change or remove that entry.`,
      );
    });
  });
}
