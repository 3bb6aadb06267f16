// A placeholder version is no basis for a bump.
import type { Problem } from "../../managers/problem";
import { isPlaceholder } from "../../packages/manifest";
import { isPublishable } from "../../packages/package";
import { writtenVersion } from "../../plan/edits";
import { compareVersions, parseVersion, plainVersion } from "../../plan/version";
import type { Registry } from "../../registry/registry";
import { printable } from "../../text/printable";
import { polls, publisherOf } from "../../updates/targets";
import type { UpdateView } from "../../updates/update-view";

/** What semantic-release has its users write. Any other 0.0.0 may be real, which the registry tells. */
const NEVER_REAL = /^0\.0\.0-(development|semantic)/;

export async function placeholderProblems(update: UpdateView, registry: Registry): Promise<Problem[]> {
  const { pkg } = update;
  const [present, planned] = [plainVersion(pkg.version ?? ""), writtenVersion(update)];
  if (planned === null || !isPublishable(pkg) || !isPlaceholder(present)) return [];
  const isReplaced = update.isNamed && !isPlaceholder(plainVersion(planned));
  if ((!NEVER_REAL.test(present) || isReplaced) && !(await isOutranked(update, present, registry))) return [];
  return [
    {
      message: printable(`${pkg.name} has the placeholder version ${present}, and would be released as ${planned}.`),
      hint: 'If a bot such as semantic-release releases it, give it "releasedBy": "bot" under "packages" in .propagaterc. Otherwise put its real version into its package.json.',
    },
  ];
}

/** Whether the registry has a stable version above the planned one, and does not know the present one as a prerelease. */
async function isOutranked(update: UpdateView, present: string, registry: Registry): Promise<boolean> {
  const { target } = update;
  const publisher = publisherOf(target);
  const isKnown = publisher.kind !== "unknown";
  const planned = parseVersion(update.version);
  // Of a custom command that cannot be read, it is not known that it uses a registry at all.
  if (!planned || (update.publish && !isKnown && !polls(target))) return false;
  const listing = await registry.list(isKnown ? publisher : { location: target.location }, publisher.name);
  if (listing.kind !== "found" || (present.includes("-") && listing.versions.includes(present))) return false;
  return listing.versions
    .flatMap((version) => parseVersion(version) ?? [])
    .some((version) => !version.pre && compareVersions(version, planned) > 0);
}
