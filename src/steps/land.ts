import { PropagateError } from "../errors";
import { isObject } from "../files/json";
import { replaceStrings } from "../files/replace";
import type { Git } from "../git/git";
import { manifestInCommit } from "../git/manifests";
import { fetchTips } from "../git/merges";
import { type Merge, moveToMerged, removeMerged } from "../git/request-branch";
import { versionIn } from "../packages/manifest";
import type { Edit } from "../plan/edits";
import { floorOf } from "../plan/range";
import { parseSpecifier } from "../plan/specifier";
import { compareVersions } from "../plan/version";
import { printable } from "../text/printable";
import { plural } from "../text/words";
import type { Proposal, Step } from "./step";

export interface LandInput extends Pick<Merge, "merged" | "isBeside"> {
  readonly git: Git;
  readonly proposal: Proposal;
  /** What the merged commit must hold: each manifest's path within the repository, and its version. */
  readonly versions: readonly { readonly title: string; readonly path: string; readonly version: string }[];
  /** The ranges that it must not have put back, each with its file's path within the repository. */
  readonly ranges: readonly Edit[];
}

/** Checks out the commit that a pull request has become. Safe to repeat. */
export const land: Step<LandInput> = {
  describe: ({ merged }) => `move to the merged commit ${merged.slice(0, 7)}`,

  async run({ git, proposal: { remote, base, branch, commit }, merged, isBeside, versions, ranges }, tools) {
    const tip = (await fetchTips(git, remote, [base], tools.ttyMode)).get(base);
    if (tip === undefined || !(await git.contains(tip, merged))) {
      const message = `The merged commit ${merged.slice(0, 7)} is not on ${base} of ${remote}.`;
      throw new PropagateError(
        "git",
        message,
        "See where the request was merged to, or whether that branch was rewritten.",
      );
    }
    for (const { title, path, version } of versions) {
      const found = versionIn((await manifestInCommit(git, merged, path)) ?? {});
      if (found === version) continue;
      throw new PropagateError(
        "manifest-changed",
        `The merged commit has ${title} at ${printable(found ?? "no version")}, where the plan has ${version}.`,
        `To release that, abort this run, stash any edits, pull, and run "propagate ${title} --bump current".`,
      );
    }
    for (const range of ranges) {
      if (!(await isLowered(git, merged, range))) continue;
      throw new PropagateError(
        "manifest-changed",
        printable(
          `The merged commit has a lower range on ${range.path.at(-1)} in ${range.file} than the planned ${range.to}.`,
        ),
        'Abort this run, stash any edits, pull, and propagate that dependency again with "--bump none".',
      );
    }
    await moveToMerged(git, { proposed: commit, merged, tip, isBeside });
    if (branch !== base) await removeMerged(git, branch, merged);
    const later = Number(await git.read("rev-list", "--count", `${merged}..${tip}`));
    if (later > 0)
      tools.notice(
        `${git.root}: the release leaves out ${plural(later, "commit")} that came after the merge on ${base}.`,
      );
  },
};

async function isLowered(git: Git, commit: string, edit: Edit): Promise<boolean> {
  const manifest = edit.file.endsWith(".json") ? await manifestInCommit(git, commit, edit.file) : undefined;
  const value = edit.path.reduce<unknown>((inner, key) => (isObject(inner) ? inner[key] : undefined), manifest);
  const [found, planned] = [value, edit.to].map((text) => floorOf(parseSpecifier("", String(text))?.range ?? ""));
  if (typeof value === "string" && found && planned && compareVersions(found, planned) < 0) return true;
  const text = await git.show(commit, edit.file);
  try {
    return text !== undefined && replaceStrings(text, edit.file, [edit]) !== text;
  } catch (error) {
    if (error instanceof PropagateError) return false;
    throw error;
  }
}
