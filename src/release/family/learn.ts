import type { NotedEntry } from "../../config/create";
import { labelOf } from "../../files/paths";
import { repositoryRootFinder } from "../../git/root";
import { isGlob } from "../../packages/globs";
import type { Package } from "../../packages/package";
import type { Project } from "../../packages/project";
import { matching } from "../../packages/references";
import { findAutomation } from "./automation";
import type { Finding, Home } from "./finding";
import { findGroups } from "./groups";

/** The key that each kind of finding goes under, and what an entry there does. */
const KEYS = {
  lockstep: ["lockstep", "to release them under one version"],
  ci: ["ignoredPublishes", "to leave the publishing to it"],
  bot: ["packages", "to leave that to the bot"],
} as const;

/** What other tools' files say about the family. They are read as data, and nothing is run. */
export function learnFamily({ root, packages }: Project): Finding[] {
  const rootOf = repositoryRootFinder();
  const byPath = new Map<string, Package[]>();
  for (const pkg of packages) {
    for (const path of new Set([rootOf(pkg.path) ?? (pkg.workspace ?? pkg).path, pkg.workspace?.path])) {
      if (path !== undefined && !byPath.get(path)?.push(pkg)) byPath.set(path, [pkg]);
    }
  }
  const homes = [...byPath].map(([path, inside]): Home => ({ path, directory: labelOf(root, path), packages: inside }));
  const all = homes.flatMap((home) => [...findGroups(home), ...findAutomation(home)]);
  // Several steps may publish one package, and the surest of them speaks for all.
  const kept: Finding[] = [];
  for (const finding of [...all.filter(({ isSure }) => isSure), ...all.filter(({ isSure }) => !isSure)]) {
    const known = new Set(kept.filter(({ kind }) => kind === finding.kind).flatMap((other) => other.packages));
    if (finding.packages.some((pkg) => !known.has(pkg))) kept.push(finding);
  }
  return kept;
}

/** The entry of `.propagaterc` that acts on a finding. */
export function entryFor(project: Project, { kind, packages, file, says, isSure }: Finding): NotedEntry {
  const [key, effect] = KEYS[kind];
  const references = packages.map(({ name, directory }) =>
    name !== null && !isGlob(name) && matching(project, name).length === 1 ? name : directory,
  );
  return {
    key,
    items:
      kind === "lockstep"
        ? [references]
        : kind === "bot"
          ? references.map((one) => [one, { releasedBy: "bot" }])
          : references,
    comment: `${file} ${says}.${isSure ? "" : ` Uncomment this ${effect}.`}`,
    isActive: isSure,
  };
}
