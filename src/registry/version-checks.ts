import parse from "semver/functions/parse";
import type { Problem } from "../managers/problem";
import type { Absent, PackageListing } from "./lookup";
import type { PlannedPublish, PublishProblem, RegistryFindings } from "./publish-checks";

interface TagRules {
  /** The dist-tag that the manager's settings or the custom command give. */
  readonly configuredTag: string | undefined;
  /** Whether the manager refuses, without a dist-tag, a version below the highest, as npm does from 11. */
  readonly guardsLatest: boolean;
}

/** Whether the registry would take the version, and what would become of `latest`. */
export function versionFindings(
  planned: PlannedPublish,
  lookup: PackageListing | Absent,
  rules: TagRules,
): Omit<RegistryFindings, "lookup"> {
  if (lookup.kind === "absent") return { problems: [], notices: [] };
  const problem = takenProblem(planned, lookup) ?? tooLowProblem(planned, lookup, rules);
  if (problem) return { problems: [problem], notices: [] };
  return { problems: [], notices: [...offLatest(planned, lookup, rules), ...movesBack(planned, lookup, rules)] };
}

function takenProblem(
  { publisher, version, isOrigin }: PlannedPublish,
  listing: PackageListing,
): PublishProblem | undefined {
  const bare = parse(version)?.version ?? version;
  if (listing.versions.includes(bare)) {
    const hint = isOrigin
      ? "Choose a higher version, or only propagate this one with --bump none."
      : "Pull its repository, or raise its version.";
    return { kind: "taken", message: `${publisher.name} ${version} is on the registry already.`, hint };
  }
  if (!listing.unpublished.includes(bare)) return undefined;
  const remedy = isOrigin
    ? "Choose another version with --bump."
    : `Set its version to ${version}, so that it gets the next.`;
  return {
    kind: "hidden",
    message: `${publisher.name} ${version} was once unpublished, and a registry never takes such a version again.`,
    hint: `${remedy} But if it has just been uploaded, the registry may still be scanning it: wait until it shows.`,
  };
}

function tooLowProblem(planned: PlannedPublish, listing: PackageListing, rules: TagRules): Problem | undefined {
  const { publisher, version, tag } = planned;
  const { latest } = listing.distTags;
  if (tag !== undefined || (rules.configuredTag ?? "latest") !== "latest") return undefined;
  if (latest !== undefined && isStableAbove(latest, version)) {
    return {
      message: `${publisher.name} ${version} is below its latest version, ${latest}.`,
      hint: "Pull its repository, or publish under another dist-tag with --tag.",
    };
  }
  const higher = listing.versions.findLast(
    (other) => !listing.deprecated.includes(other) && isStableAbove(other, version),
  );
  if (higher === undefined || !rules.guardsLatest || rules.configuredTag !== undefined) return undefined;
  return {
    message: `npm refuses to publish ${publisher.name} ${version} without a dist-tag, as ${higher} is on the registry.`,
    hint: 'To make it the latest version all the same, pass --tag latest, or set "tag": "latest" in its "publishConfig".',
  };
}

/** `--tag` is for every package of a run, also for one that is on its newest line. */
function offLatest({ publisher, version, tag }: PlannedPublish, listing: PackageListing, rules: TagRules): Problem[] {
  const { latest } = listing.distTags;
  const wouldBeLatest = (rules.configuredTag ?? "latest") === "latest";
  if (tag === undefined || tag === "latest" || !wouldBeLatest || !latest || !isStableAbove(version, latest)) return [];
  return [
    {
      message: `${publisher.name} ${version} is its newest version, but goes under ${tag}: latest stays at ${latest}.`,
      hint: `To move it afterwards, run "npm dist-tag add ${publisher.name}@${version} latest".`,
    },
  ];
}

/** Two lines of prereleases share a dist-tag such as `rc`. */
function movesBack({ publisher, version, tag }: PlannedPublish, listing: PackageListing, rules: TagRules): Problem[] {
  const moved = tag ?? rules.configuredTag ?? "latest";
  const [present, own] = [parse(listing.distTags[moved]), parse(version)];
  if (!present || !own || present.compare(own) <= 0) return [];
  return [
    {
      message: `${publisher.name} ${version} moves the dist-tag ${moved} back from ${present.version}.`,
      hint: `To restore it afterwards, run "npm dist-tag add ${publisher.name}@${present.version} ${moved}".`,
    },
  ];
}

function isStableAbove(version: string, other: string): boolean {
  const [left, right] = [parse(version), parse(other)];
  return left !== null && right !== null && left.prerelease.length === 0 && left.compare(right) > 0;
}
