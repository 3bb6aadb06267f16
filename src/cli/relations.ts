import type { ForcedRelation } from "../config/schema";
import { PropagateError } from "../errors";
import { type Package, titleOf } from "../packages/package";
import type { Project } from "../packages/project";
import { findPackage, matching } from "../packages/references";
import { forcedPairs, ignoredPackages } from "../packages/settings";
import { describePath } from "../plan/cycles";
import { dependencyPath } from "../plan/survey";
import { printable } from "../text/printable";
import { type Asker, asking, choicesOf } from "./asking";
import { change, openConfig, removals } from "./configure";
import { type CommandContext, openProject, report } from "./context";

const [IGNORED, FORCED] = ["ignoredDependencies", "forcedDependencyRelations"] as const;
const [NONE_IGNORED, NONE_FORCED] = ["No package is ignored.", "No relation is forced."];

export async function addIgnored(context: CommandContext, given: string | undefined): Promise<void> {
  const project = openProject(context, { toChange: true });
  const ignored = ignoredPackages(project);
  const candidates = project.packages.filter((pkg) => !ignored.has(pkg));
  const { pkg, reference } = await asking(context, (ask) =>
    choose(ask, project, given, "Package to ignore:", candidates),
  );
  if (ignored.has(pkg)) change(context, project.root, [], `${reference} is ignored already.`);
  else change(context, project.root, [{ path: [IGNORED, -1], value: reference }], `Ignoring ${reference}.`);
}

export async function removeIgnored(context: CommandContext, given: string | undefined): Promise<void> {
  const project = openProject(context, { toChange: true });
  const entries = project.config[IGNORED];
  const choices = entries.map((entry) => ({ title: entry, value: entry }));
  const typed = given ?? (await asking(context, (ask) => ask.pick("Package to stop ignoring:", choices, NONE_IGNORED)));
  const edits = removals(IGNORED, entries, (entry) => isSame(project, entry, typed), `"${typed}"`);
  change(context, project.root, edits, `No longer ignoring ${typed}.`);
}

export function listIgnored(context: CommandContext): void {
  const entries = openConfig(context).config[IGNORED];
  report(context, entries, () => (entries.length > 0 ? entries.map(printable) : [NONE_IGNORED]));
}

export async function addForced(
  context: CommandContext,
  givenDependency?: string,
  givenDependent?: string,
): Promise<void> {
  const project = openProject(context, { toChange: true });
  const [dependency, dependent] = await asking(context, async (ask) => {
    const first = await choose(ask, project, givenDependency, "Dependency, which goes first:", project.packages);
    const others = project.packages.filter((pkg) => pkg !== first.pkg);
    return [first, await choose(ask, project, givenDependent, "Dependent, which waits for it:", others)] as const;
  });
  const relation = { dependency: dependency.reference, dependent: dependent.reference };
  const forced = forcedPairs(project);
  if (forced.some((pair) => pair.dependency === dependency.pkg && pair.dependent === dependent.pkg)) {
    return change(context, project.root, [], `${describe(relation)} is forced already.`);
  }
  const back = dependencyPath(project.packages, ignoredPackages(project), forced, dependency.pkg, dependent.pkg);
  if (back) {
    const cycle = describePath("dependencies", [dependent.pkg, ...back].map(titleOf));
    throw new PropagateError(
      "cycle",
      `Forcing ${describe(relation)} is not possible. ${cycle}`,
      "The dependency comes first, then the dependent: check their order.",
    );
  }
  change(context, project.root, [{ path: [FORCED, -1], value: relation }], `Forcing ${describe(relation)}.`);
}

export async function removeForced(context: CommandContext, dependency?: string, dependent?: string): Promise<void> {
  const project = openProject(context, { toChange: true });
  const entries = project.config[FORCED];
  const fits = (entry: ForcedRelation): boolean =>
    (dependency === undefined || isSame(project, entry.dependency, dependency)) &&
    (dependent === undefined || isSame(project, entry.dependent, dependent));
  const choices = entries.filter(fits).map((entry) => ({ title: describe(entry), value: describe(entry) }));
  const none = entries.length === 0 ? NONE_FORCED : `No relation puts ${dependency} first.`;
  const picked =
    dependent === undefined
      ? await asking(context, (ask) => ask.pick("Relation to remove:", choices, none))
      : undefined;
  const what = picked ?? `${dependency} before ${dependent}`;
  const edits = removals(
    FORCED,
    entries,
    (entry) => fits(entry) && (picked === undefined || describe(entry) === picked),
    `"${what}"`,
  );
  change(context, project.root, edits, `No longer forcing ${what}.`);
}

export function listForced(context: CommandContext): void {
  const entries = openConfig(context).config[FORCED];
  report(context, entries, () => (entries.length > 0 ? entries.map(describe).map(printable) : [NONE_FORCED]));
}

/** Finds a package, and a reference that means it alone from the root: as it was typed, if that does. */
async function choose(
  ask: Asker,
  project: Project,
  given: string | undefined,
  message: string,
  candidates: readonly Package[],
): Promise<{ pkg: Package; reference: string }> {
  const typed =
    given ??
    (await ask.pick(
      message,
      choicesOf(candidates, ({ path }) => path),
    ));
  const pkg = findPackage(project, typed);
  const meansIt = (reference: string): boolean =>
    reference !== pkg.path &&
    matching(project, reference)
      .map(({ path }) => path)
      .join() === pkg.path;
  return { pkg, reference: [typed, titleOf(pkg)].find(meansIt) ?? pkg.directory };
}

/** A typed path counts from the working directory. An entry that is not checked out matches only as it is written. */
function isSame(project: Project, entry: string, typed: string): boolean {
  const meant = matching(typed.startsWith(".") ? { ...project, root: project.cwd } : project, typed);
  return entry === typed || matching(project, entry).some((pkg) => meant.includes(pkg));
}

function describe({ dependency, dependent }: ForcedRelation): string {
  return `${dependency} before ${dependent}`;
}
