import { accessSync } from "node:fs";
import { dirname } from "node:path";
import { commitNotices, invalidTag } from "../../checks/git";
import { type Findings, gather } from "../../checks/problems";
import { readChangelog } from "../../conventions/changelog-file";
import { assertWritable } from "../../files/write";
import { isTagName } from "../../git/tags";
import { applyEdits } from "../../packages/edit";
import { titleOf } from "../../packages/package";
import { isOff } from "../../packages/settings";
import type { FullPlan, Update } from "../../plan/update";
import { assertNoRegistryIn, assertTextLockfile } from "../../registry/overlay/refusals";
import type { Slots } from "../../system/limiter";
import { shellCommand } from "../../system/shell";
import { groupBy } from "../../text/lists";
import { changelogOf } from "../changelog";
import { isNamed, type RunContext, variablesOf } from "../context";
import { gitTagOf } from "../tags";
import { plannedEdits } from "../version-files";
import { versionScriptsOf } from "../version-scripts/which";
import { unpushedReleaseNotices } from "./awaited";
import { checkPlaceholders, deliveryChecker } from "./delivery";
import { createLister } from "./dependencies";
import { checkGitAtStart, createInspector, type GitFindings, gitChecksApply } from "./git";
import { missingMemberProblems } from "./members";
import { sweepingCommitProblems } from "./neighbours";
import { overrideNotices } from "./overrides";
import { placeholderProblems } from "./placeholder";
import { postversionProblems } from "./postversion";
import { checkPublishAtStart } from "./publish";
import { checkUnseen } from "./unseen";

/** Everything that can be known before the first write, for all updates side by side. */
export async function checkAtStart(run: RunContext, slots: Slots, { subjects }: FullPlan): Promise<GitFindings> {
  const { updates } = run.state;
  const [inspect, list, checkDelivery] = [createInspector(run), createLister(run), deliveryChecker(run)];
  const checked = run.checks ? updates : [];
  const inGit = updates.filter((update) => gitChecksApply(run, update));
  const shipped = inGit
    .filter((update) => !update.followUp && !isNamed(run.state, update))
    .map(({ pkg }) => ({ title: titleOf(pkg), subjects: subjects?.[pkg.directory] ?? [] }));
  const findings = await gather<Findings | GitFindings>([
    ...updates.map((update) => async () => checkFiles(run, update)),
    ...updates.map((update) => async () => ({
      problems: await slots.use(() => postversionProblems(run, update)),
      notices: (await versionScriptsOf(run, update)).notices,
    })),
    ...inGit.map((update) => () => slots.use(() => checkGitAtStart(run, update, inspect))),
    ...[...groupBy(inGit, ({ pkg }) => run.targets.of(pkg).repository)].flatMap(([repository, own]) =>
      repository ? [() => slots.use(() => checkUnseen(run, repository, own, "start"))] : [],
    ),
    async () => ({ problems: await slots.use(() => missingMemberProblems(run, updates)), notices: [] }),
    async () => ({ problems: [], notices: commitNotices(shipped) }),
    async () => ({ problems: [], notices: overrideNotices(run) }),
    ...updates.map((update) => () => slots.use(() => checkDelivery(update))),
    ...inGit.map((update) => async () => ({
      problems: [],
      notices: await slots.use(() => unpushedReleaseNotices(run, update, list)),
    })),
    () => checkPlaceholders(run),
    ...checked.map((update) => async () => ({ problems: await placeholderProblems(run, update), notices: [] })),
    ...updates
      .filter(({ publish }) => publish && run.checks)
      .map((update) => () => checkPublishAtStart(run, update, list)),
  ]);
  return {
    problems: findings.flatMap(({ problems }) => problems),
    notices: [...new Set(findings.flatMap(({ notices }) => notices))],
    untracked: [...new Set(findings.flatMap((one) => ("untracked" in one ? one.untracked : [])))],
  };
}

/** Throws whatever the update's save, its install of unpublished tarballs, or the filling in of its commands, would throw later. */
function checkFiles(run: RunContext, update: Update): Findings {
  const { pathOf } = run;
  const { settings, pkg, location } = run.targets.of(update.pkg);
  for (const file of applyEdits(plannedEdits(run, update), pathOf).keys()) assertWritable(pathOf(file));
  const changelog = changelogOf(run, update)?.file;
  if (changelog !== undefined) {
    readChangelog(pathOf(changelog), changelog);
    assertWritable(pathOf(changelog));
    accessSync(dirname(pathOf(changelog)));
  }
  const { install, build, test, git, publish } = settings.shellCommands;
  const lines = [install, git, ...(update.followUp ? [] : [build, test]), update.publish ? publish : undefined];
  for (const line of lines) if (line !== undefined) shellCommand(line, variablesOf(run, update));
  const installed = update.refreshes ?? update.changes.filter(({ linked }) => !linked);
  const takesTarballs =
    run.state.header.strategy !== "stepwise" &&
    installed.some(({ target }) => run.state.releaseOf(target) !== undefined);
  if (takesTarballs && !isOff(install)) {
    assertTextLockfile(location);
    if (install !== undefined) assertNoRegistryIn(shellCommand(install, variablesOf(run, update)), location);
  }
  const tag = gitTagOf(run, update);
  const problems = [
    ...(tag === undefined || isTagName(tag) ? [] : [invalidTag(titleOf(pkg), tag)]),
    ...(run.checks ? sweepingCommitProblems(run, update) : []),
  ];
  return { problems, notices: [] };
}
