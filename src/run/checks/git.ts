import { join } from "node:path";
import { labelOf } from "../../files/paths";
import { picomatch } from "../../libraries";
import { MANIFEST_FILE } from "../../packages/manifest";
import { titleOf } from "../../packages/package";
import type { Update } from "../../plan/update";
import { printable } from "../../text/printable";
import { plural, some } from "../../text/words";
import type { ChangedFile } from "../../tools/git";
import { sinceLastRelease } from "../../tools/history";
import type { Repository } from "../../tools/repositories";
import { startsWithGit } from "../../tools/shell";
import type { Run } from "../context";
import { noRepository, tagOf } from "../steps/git";
import { gather, type Problem } from "./problems";
import { type Inspection, inspect } from "./repository";
import { dirtyProblems, isNamed, uncommitted } from "./working-tree";

const MOST_COMMITS = 10;

export function gitChecksApply(run: Run, update: Update): boolean {
  const { git } = run.placeOf(update.pkg).settings.shellCommands;
  return run.checks && (git === undefined || startsWithGit(git));
}

export interface GitFindings {
  readonly problems: readonly Problem[];
  readonly notices: readonly string[];
  /** The origins' untracked files, relative to the root. */
  readonly untracked: readonly string[];
}

/** Checks every repository of the plan, side by side. */
export async function checkGit(run: Run): Promise<GitFindings> {
  const updates = run.progress.updates.filter((update) => gitChecksApply(run, update));
  const inspections = new Map<Repository, Promise<Inspection>>();
  const notices = updates.map((): string[] => []);
  const untracked = updates.map((): string[] => []);

  const check = async (update: Update, at: number): Promise<Problem[]> => {
    const { repository, pkg } = run.placeOf(update.pkg);
    if (!repository || (await repository.ignores(repository.pathOf(join(pkg.path, MANIFEST_FILE)))))
      return [noRepository(pkg.directory)];
    const label = labelOf(run.project.root, repository.root);
    const inspecting = inspections.get(repository) ?? inspect(run.session, repository, label);
    inspections.set(repository, inspecting);
    const inspection = await inspecting;
    const files = uncommitted(run, update, repository, inspection.changes);
    if (isNamed(run, update)) untracked[at] = untrackedAmong(run, repository, files);

    notices[at]?.push(...whereItGoes(label, inspection, run.placeOf(pkg).settings.shellCommands.git));
    if (!update.followUp) notices[at]?.push(...(await whatGoesOut(run, update, repository, files)));
    return problemsOf(run, update, repository, inspection);
  };
  const problems = await gather(updates.map((update, at) => () => run.session.slots.use(() => check(update, at))));
  return { problems, notices: [...new Set(notices.flat())], untracked: [...new Set(untracked.flat())] };
}

export async function problemsOf(
  run: Run,
  update: Update,
  repository: Repository,
  inspection: Inspection,
): Promise<Problem[]> {
  return [
    ...inspection.problems,
    ...branchProblems(run, update, inspection),
    ...(await tagProblems(run, update, repository, inspection)),
    ...dirtyProblems(run, update, uncommitted(run, update, repository, inspection.changes)),
  ];
}

export function untrackedAmong({ project }: Run, repository: Repository, files: readonly ChangedFile[]): string[] {
  return files
    .filter(({ untracked }) => untracked)
    .map(({ path }) => labelOf(project.root, join(repository.root, path)));
}

export function branchProblems(
  run: Run,
  update: Update,
  { branch, defaultBranch }: Pick<Inspection, "branch" | "defaultBranch">,
): Problem[] {
  if (branch === undefined || isNamed(run, update)) return [];
  const allowed = run.placeOf(update.pkg).settings.branches ?? [
    ...new Set(["main", "master", defaultBranch ?? "main"]),
  ];
  if (allowed.includes(branch) || picomatch().isMatch(branch, [...allowed], { dot: true })) return [];
  const message = `${titleOf(update.pkg)} is on the branch ${branch}, which is not one to release from (${allowed.join(", ")}).`;
  return [{ message, hint: 'Check out one of those, or add this one to "branches".' }];
}

async function tagProblems(
  run: Run,
  update: Update,
  repository: Repository,
  { tags, head, changes }: Inspection,
): Promise<Problem[]> {
  const tag = tagOf(run, update);
  if (tag === undefined) return [];
  const title = titleOf(update.pkg);
  const isUsual = /^(v|(@[\w-]+\/)?\w[\w-]*@)\d+\.\d+\.\d+$/.test(tag);
  if (
    !isUsual &&
    (tag.startsWith("-") || (await repository.ask("check-ref-format", `refs/tags/${tag}`)) === undefined)
  ) {
    return [
      {
        message: `${title}: git does not allow a tag named ${tag}.`,
        hint: 'Rename the package, or set "gitTags" to false for it.',
      },
    ];
  }
  // A tag at HEAD is the release's own only if no commit is to follow it.
  const asItStands =
    update.version === update.pkg.version && uncommitted(run, update, repository, changes).length === 0;
  const isFree = tags.every((commits) => !commits.has(tag) || (asItStands && commits.get(tag) === head));
  return isFree
    ? []
    : [
        {
          message: `${title}: the tag ${tag} is taken.`,
          hint: "Choose another version, or delete that tag here and on the remote.",
        },
      ];
}

function whereItGoes(label: string, { branch, upstream }: Inspection, custom: string | undefined): string[] {
  if (branch === undefined || upstream?.ref === `refs/heads/${branch}`) return [];
  if (!upstream && custom?.includes("push"))
    return [`${label} has no upstream, so a plain "git push" will fail there.`];
  if (!upstream) return [`${label} has no upstream, so nothing is pushed there.`];
  return [
    `${label} is on ${branch}, whose upstream is ${upstream.ref.replace("refs/heads/", "")} on ${upstream.remote}.`,
  ];
}

async function whatGoesOut(
  run: Run,
  update: Update,
  repository: Repository,
  files: readonly ChangedFile[],
): Promise<string[]> {
  const title = titleOf(update.pkg);
  const notices =
    files.length > 0 && (isNamed(run, update) || run.allowDirty)
      ? [
          `${title}: these uncommitted changes go into the release: ${some(
            files.map(({ path }) => printable(path)),
            20,
          )}.`,
        ]
      : [];
  if (isNamed(run, update) || update.version === null) return notices;
  const { subjects } = await sinceLastRelease(repository, run.placeOf(update.pkg).pkg, { family: run.family });
  if (subjects.length === 0) return notices;
  const lines = subjects.slice(0, MOST_COMMITS).map((subject) => `\n  ${printable(subject)}`);
  const rest = subjects.length > MOST_COMMITS ? `\n  and ${subjects.length - MOST_COMMITS} more` : "";
  return [
    ...notices,
    `${title} also releases ${plural(subjects.length, "commit")} made since its last release:${lines.join("")}${rest}`,
  ];
}
