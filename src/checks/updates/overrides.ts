import { overridesOf } from "../../packages/overrides";
import { parseVersion } from "../../plan/version";
import { groupBy } from "../../text/lists";
import { printable } from "../../text/printable";
import type { UpdateView } from "../../updates/update-view";
import { keepsOut } from "../overrides";

/** For each override that stays as it is, and that keeps a new version out of a dependent's install. */
export function overrideNotices(all: readonly UpdateView[]): string[] {
  return [...groupBy(all, ({ target }) => target.scope).values()].flatMap((updates) => {
    const [first] = updates;
    if (!first) return [];
    const { pkg, location } = first.target;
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
      const version = change && parseVersion(first.versionOf(change.target));
      if (!version || !keepsOut(override, version)) return [];
      return printable(
        `${file} pins ${key} to ${value} (${path.join(" > ")}), so the install and the build there may not get ${version.text}. Change or remove that entry.`,
      );
    });
  });
}
