// A release that stopped between its push and its upload leaves no trace in another clone, where every manifest and range
// looks up to date. Only the registry can tell.
import type { Settings } from "../config/schema";
import { expected } from "../errors";
import type { RepositoryHistory } from "../git/history";
import type { Repository } from "../git/repositories";
import { runsManager } from "../managers/command-line";
import { manifestAt, type PackageLocation } from "../managers/location";
import { describePublisher, type Publisher } from "../managers/publisher";
import { asListed } from "../managers/release";
import { isPublishable, type Package, titleOf } from "../packages/package";
import { isOff } from "../packages/settings";
import type { Graph } from "../plan/relations";
import type { FullPlan } from "../plan/update";
import { plainVersion } from "../plan/version";
import type { Registry } from "../registry/registry";
import { Slots } from "../system/limiter";
import { groupBy } from "../text/lists";
import { some } from "../text/words";

interface Member {
  readonly pkg: Package;
  readonly settings: Settings;
  readonly location: PackageLocation;
  readonly repository: Repository | undefined;
}

interface Family {
  readonly graph: Graph;
  of(pkg: Package): Member;
  historyOf(repository: Repository): Promise<RepositoryHistory>;
}

/** `at-tag`: its tagged commit is checked out. `moved-on`: another is. `others`: a bot or CI publishes it. */
type State = "at-tag" | "moved-on" | "others" | "unknown";

interface Finding {
  readonly pkg: Package;
  readonly state: State;
}

const PACKAGES_AT_ONCE = 8;

/** Looks at the origins and at all that depends on them, except for what the plan releases anyway. */
export async function neverUploadedNotices(
  { plan, named, ignored }: { plan: FullPlan; named: readonly string[]; ignored: readonly string[] },
  family: Family,
  registry: Registry,
): Promise<string[]> {
  const origins = new Set([...named, ...plan.updates.map(({ pkg }) => pkg.directory)]);
  const released = new Set(plan.updates.flatMap(({ pkg, version }) => (version === null ? [] : pkg.directory)));
  const skipped = new Set(ignored);
  const reached = new Set(family.graph.nodes.filter(({ pkg }) => origins.has(pkg.directory)));
  for (const { usedBy } of reached)
    for (const { dependent } of usedBy) if (!skipped.has(dependent.pkg.directory)) reached.add(dependent);
  const members = [...reached]
    .filter(({ pkg }) => isPublishable(pkg) && !released.has(pkg.directory))
    .map(({ pkg }) => family.of(pkg))
    .filter((member) => destinationOf(member) !== undefined);

  const slots = new Slots(PACKAGES_AT_ONCE);
  const findings = await Promise.all(
    [...groupBy(members, ({ repository }) => repository)].map(([repository, own]) =>
      repository ? slots.use(() => examine(repository, own, family, registry)).catch(unlessGit) : [],
    ),
  );
  return [...groupBy(findings.flat(), ({ state }) => state)].map(([state, same]) =>
    noticeOf(
      state,
      same.map(({ pkg }) => pkg),
    ),
  );
}

async function examine(
  repository: Repository,
  members: readonly Member[],
  family: Family,
  registry: Registry,
): Promise<Finding[]> {
  const { versionTags } = await family.historyOf(repository);
  const findings = members.map(async (member): Promise<Finding[]> => {
    const { pkg } = member;
    const [name, version] = [pkg.name ?? "", pkg.version ?? ""];
    const [destination, tag] = [destinationOf(member), await versionTags.find(pkg, version)];
    if (!destination || !tag) return [];
    const listing = await registry.list(destination, name);
    if (listing.kind === "found" && listing.versions.includes(asListed(plainVersion(version)))) return [];
    // A package whose publish step is off may be one that nobody publishes.
    if (isPublishedByOthers(member)) return listing.kind === "found" ? [{ pkg, state: "others" }] : [];
    if (listing.kind !== "found" && listing.kind !== "absent") return [{ pkg, state: "unknown" }];
    // A registry refuses a version that was unpublished, or that it is still scanning.
    if (listing.kind === "found" && listing.unpublished.includes(version)) return [];
    return [{ pkg, state: tag.commit === (await repository.commitOf("HEAD")) ? "at-tag" : "moved-on" }];
  });
  return (await Promise.all(findings)).flat();
}

/** The run may never touch that repository. If it does, the git checks report what is wrong there. */
function unlessGit(error: unknown): [] {
  if (expected(error).code !== "git") throw error;
  return [];
}

/** Nothing where a custom command may publish anywhere, or where no package manager would ask a registry for it. */
export function destinationOf(member: Member): Publisher | undefined {
  const { publish, poll, install } = member.settings.shellCommands;
  const isOthers = isPublishedByOthers(member);
  if (isOthers && (poll !== undefined || (install !== undefined && !runsManager(install)))) return undefined;
  const publisher = describePublisher(
    member.location,
    manifestAt(member.location.path),
    isOthers ? undefined : publish,
  );
  return publisher.kind === "unknown" ? undefined : publisher;
}

function isPublishedByOthers({ settings }: Member): boolean {
  return settings.releasedBy === "bot" || isOff(settings.shellCommands.publish);
}

function noticeOf(state: State, packages: readonly Package[]): string {
  const releases = some(packages.map((pkg) => `${titleOf(pkg)} ${pkg.version}`));
  const command = `propagate ${packages.map(titleOf).join(" ")}`;
  const missing = `Tagged, but not on the registry: ${releases}.`;
  return {
    "at-tag": `${missing} To finish that release, run "${command} --bump current".`,
    "moved-on": `${missing} The branch has moved on from the tag. To release a new version instead, run "${command}".`,
    others: `${missing} Propagate does not publish that: look at the job that does.`,
    unknown: `The registry could not be asked whether it has what is tagged: ${releases}.`,
  }[state];
}
