// Finds the runtime dependencies of an update, and asks the registry about those that the plan does not meet.
import type { JsonObject } from "../../files/json";
import type { Problem } from "../../managers/problem";
import { entriesOf, readManifest, versionIn } from "../../packages/manifest";
import { isPublishable } from "../../packages/package";
import { readWorkspace } from "../../packages/workspace";
import { isDistTag } from "../../plan/dist-tag";
import { type Relation, relationsOf } from "../../plan/relations";
import { parseSpecifier, publishedAs } from "../../plan/specifier";
import type { Change, Update } from "../../plan/update";
import { plainVersion } from "../../plan/version";
import type { PackageLookup } from "../../registry/lookup";
import type { Registry } from "../../registry/registry";
import { packingManager, type Target } from "../../updates/targets";
import type { UpdateView } from "../../updates/update-view";
import {
  localProblem,
  meets,
  mustBeInstalled,
  protocolProblems,
  type RuntimeDependency,
  registryProblem,
  takenBackNotices,
} from "../dangling";
import type { Findings } from "../problems";

/** Asks what a target's own registry has of a package. */
export type Lister = (target: Target, name: string) => Promise<PackageLookup>;

export function createLister(registry: Registry): Lister {
  const known = new Map<string, Promise<PackageLookup>>();
  return ({ location, scope }, name) => {
    const lookup = known.get(`${scope}\0${name}`) ?? registry.list({ location }, name);
    known.set(`${scope}\0${name}`, lookup);
    return lookup;
  };
}

/** Whatever would make the update, once published, impossible to install, or install what was taken back. */
export async function danglingAtStart(update: UpdateView, list: Lister): Promise<Findings> {
  const { target } = update;
  const open = plannedDependencies(update).filter((dependency) => !isMetByPlan(update, dependency));
  const manager = packingManager(target) ?? target.location.manager;
  const problems = [
    ...protocolProblems(update.pkg.name ?? "", target.pkg.entries, manager),
    ...(await unmetAmong(target, open, list)),
  ];
  const asked = open.filter((one) => !localProblem(one));
  const notices = await Promise.all(asked.map(async (one) => takenBackNotices(one, await list(target, one.name))));
  return { problems, notices: notices.flat() };
}

/**
 * The same just before a publish, as files may have been edited and the rest planned again. With `trustsPlan`, what an
 * earlier update meets is not looked up: the built-in poll has waited for it, or it is still to be published.
 */
export async function danglingNow(update: UpdateView, registry: Registry, trustsPlan: boolean): Promise<Problem[]> {
  const { target } = update;
  const awaited = trustsPlan ? plannedDependencies(update).filter((one) => isMetByPlan(update, one)) : [];
  const manifest = read(target.pkg);
  const open = presentDependencies(update, manifest).filter(
    ({ name, range }) => !awaited.some((one) => one.name === name && one.range === range),
  );
  const manager = packingManager(target) ?? target.location.manager;
  return [
    ...protocolProblems(update.pkg.name ?? "", entriesOf(manifest), manager),
    ...(await unmetAmong(target, open, createLister(registry))),
  ];
}

/** The earlier updates that are counted on to meet a range that this update does not change. */
export function countedOn(update: UpdateView): Pick<Change, "package" | "target">[] {
  return plannedDependencies(update)
    .filter((dependency) => isMetByPlan(update, dependency) && !changeOf(update, dependency.relation))
    .map(({ name, relation }) => ({ package: name, target: relation.target.pkg.directory }));
}

async function unmetAmong(
  target: Target,
  dependencies: readonly RuntimeDependency[],
  list: Lister,
): Promise<Problem[]> {
  const problems = await Promise.all(
    dependencies.map(async (one) => localProblem(one) ?? registryProblem(one, await list(target, one.name))),
  );
  return problems.filter((problem) => problem !== undefined);
}

/** Whether the version of an update that comes before this one meets it. */
function isMetByPlan(update: UpdateView, { relation, range }: RuntimeDependency): boolean {
  const earlier = update.releaseOf(relation.target.pkg.directory);
  if (
    !earlier?.isActive ||
    earlier.version === null ||
    !isPublishable(earlier.pkg) ||
    !update.after.includes(earlier.id)
  )
    return false;
  return isDistTag(range) ? range === (earlier.distTag ?? "latest") : meets(range, plainVersion(earlier.version));
}

/** What an update will depend on, if all goes as planned. */
function plannedDependencies(update: UpdateView): RuntimeDependency[] {
  const { node, manifest } = update.target;
  const rangeOf = (relation: Relation): string => {
    const { specifier, target, key } = relation;
    const change = changeOf(update, relation);
    if (specifier.kind !== "bare") return change ? (parseSpecifier(key, change.to)?.range ?? "") : specifier.range;
    const release = update.releaseOf(target.pkg.directory);
    const isNew = release && (change !== undefined || (release.isSaved && release.id < update.id));
    return publishedAs(
      specifier,
      isNew ? update.versionOf(target.pkg.directory) : plainVersion(target.pkg.version ?? ""),
    );
  };
  return node.uses
    .filter((relation) => mustBeInstalled(relation, manifest))
    .map((relation) => ({ relation, name: relation.specifier.name, range: rangeOf(relation) }));
}

/** What it would depend on if it were packed now: its manifest, its catalog and its siblings may all have been edited. */
function presentDependencies({ graph, target: { node, pkg } }: UpdateView, manifest: JsonObject): RuntimeDependency[] {
  const workspace =
    pkg.workspace && readWorkspace(pkg.workspace.path, pkg.workspace.directory, read(pkg.workspace))?.workspace;
  const rangeOf = ({ specifier, target }: Relation): string =>
    specifier.kind === "bare"
      ? publishedAs(specifier, plainVersion(versionIn(read(target.pkg)) ?? ""))
      : specifier.range;
  return relationsOf(graph, node, { entries: entriesOf(manifest), workspace })
    .filter((relation) => mustBeInstalled(relation, manifest))
    .map((relation) => ({ relation, name: relation.specifier.name, range: rangeOf(relation) }));
}

function read({ path, directory }: { path: string; directory: string }): JsonObject {
  return readManifest(path, directory) ?? {};
}

function changeOf({ changes }: Update, { field, key }: Relation): Change | undefined {
  return changes.find((change) => change.field === field && change.key === key);
}
