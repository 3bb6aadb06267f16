import { tablesAt } from "../../packages/package";
import type { Update } from "../../plan/update";
import { compareVersions, parseVersion, plainVersion } from "../../plan/version";
import type { Listing } from "../../tools/registry";
import type { Run } from "../context";
import { isPublishedPrerelease } from "../dist-tag";
import { type Place, publisherOf } from "../places";
import { releaseOf } from "../steps/publish-outcome";
import { troubleError } from "../steps/wait";
import { danglingProblems } from "./dangling";
import { gather, type Problem } from "./problems";
import { isNamed } from "./working-tree";

export interface RegistryFindings {
  readonly problems: readonly Problem[];
  readonly notices: readonly string[];
}

/** Checks every publish of the plan that a package manager makes, side by side. */
export async function checkRegistry(run: Run): Promise<RegistryFindings> {
  const updates = run.checks ? run.progress.updates.filter(({ publish }) => publish) : [];
  const notices = updates.map((): string[] => []);
  const listings = new Map<string, Promise<Listing>>();

  const check = async (update: Update, at: number): Promise<Problem[]> => {
    const place = run.placeOf(update.pkg);
    const publisher = publisherOf(place);
    if (!publisher) return hiddenTagProblems(place, update);
    const { name, version } = releaseOf(update);
    const list = (other: string): Promise<Listing> => {
      const key = `${place.site.rootPath}\0${other}`;
      const listing = listings.get(key) ?? run.registry.list({ site: place.site }, other);
      listings.set(key, listing);
      return listing;
    };
    const [listing, credentials, dangling] = await Promise.all([
      run.registry.list(publisher.view, name),
      run.registry.credentials(publisher.view, name),
      danglingProblems(run, update, list),
    ]);

    const problems: Problem[] = [];
    if (credentials !== "present" && listing.kind !== "denied") {
      const cause = credentials === "missing" ? "There are no credentials for" : "The credentials are refused by";
      problems.push({
        message: `${cause} the registry that ${name} is published to.`,
        hint: "Log in with its package manager, or set a token.",
      });
    }
    if (publisher.tag === "latest" && isPublishedPrerelease(update)) {
      problems.push({
        message: `${name} ${version} is a prerelease, but its publish command says --tag latest.`,
        hint: "Remove that flag.",
      });
    }
    if (listing.kind === "denied" || listing.kind === "unreachable")
      return [...problems, troubleError(name, listing), ...dangling];

    const present = plainVersion(update.pkg.version ?? "");
    if (
      isNamed(run, update) &&
      present !== version &&
      !(listing.kind === "found" && listing.versions.includes(present))
    ) {
      notices[at]?.push(`${name} ${present} is not on the registry. To release it as it stands, use --bump current.`);
    }
    const standingTag = publisher.tag ?? publisher.view.publish?.publishConfig.tag ?? "latest";
    const hasTag = run.tag !== undefined || standingTag !== "latest";
    return [...problems, ...versionProblems(run, update, listing, hasTag), ...dangling];
  };
  return { problems: await gather(updates.map((update, at) => () => check(update, at))), notices: notices.flat() };
}

/** A script gets the dist-tag through its environment alone, and for npm the manifest outranks that. */
function hiddenTagProblems({ manifest, settings }: Place, update: Update): Problem[] {
  const isLatest = tablesAt(manifest, "", "publishConfig")[0]?.entries.tag === "latest";
  const passesTag = JSON.stringify([settings.shellCommands.publish, manifest.scripts]).includes("PROPAGATE_TAG");
  if (!isLatest || passesTag || !isPublishedPrerelease(update)) return [];
  const message = `${update.pkg.name} ${update.version} is a prerelease, but its "publishConfig.tag" is latest.`;
  return [{ message, hint: "Remove that setting, or have the publish command pass on PROPAGATE_TAG." }];
}

function versionProblems(run: Run, update: Update, listing: Listing, hasTag: boolean): Problem[] {
  const { name, version } = releaseOf(update);
  if (listing.kind !== "found") {
    const hint = `Name it as an origin to publish it, or make it "private", or list it under "ignoredPublishes".`;
    return isNamed(run, update) ? [] : [{ message: `${name} has never been published to its registry.`, hint }];
  }
  if (listing.versions.includes(version)) {
    const hint = update.origin
      ? "Choose a higher version, or only propagate this one with --bump none."
      : "Pull its repository, or raise its version.";
    return [{ message: `${name} ${version} is on the registry already.`, hint }];
  }
  const [planned, latest] = [parseVersion(version), parseVersion(listing.latest ?? null)];
  if (hasTag || !planned || planned.pre !== "" || !latest || latest.pre !== "" || compareVersions(planned, latest) > 0)
    return [];
  return [
    {
      message: `${name} ${version} is below its latest version, ${latest.text}.`,
      hint: "Pull its repository, or publish under another dist-tag with --tag.",
    },
  ];
}
