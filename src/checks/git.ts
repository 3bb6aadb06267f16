import picomatch from "picomatch";
import { branchOf, type RemoteBranch } from "../git/git";
import type { RemoteFacts, RepositoryFacts } from "../git/inspect";
import type { Problem } from "../managers/problem";
import { printable } from "../text/printable";
import { MOST_NAMES, plural, some } from "../text/words";

/** When a check is made: before the run, or before a package's save or commit. */
export type Moment = "start" | "save" | "commit";

/** What keeps every package of a repository from being released. */
export function repositoryProblems(label: string, facts: RepositoryFacts, moment: Moment): Problem[] {
  const { branch, changes, remotes, pushFailure, tracking } = facts;
  const problems: Problem[] = [];
  const add = (message: string, hint: string): void => void problems.push({ message: `${label} ${message}.`, hint });
  if (branch === undefined) add("is not on a branch (detached HEAD)", "Check out a branch there.");
  if (!facts.hasIdentity) add("has no git identity", "Set user.name and user.email with git config.");
  if (changes.some(({ conflicted }) => conflicted)) add("has unresolved conflicts", "Finish or abort the merge there.");
  else if (facts.isMerging) add("is in the middle of a merge", "Finish or abort it there.");
  problems.push(...remoteProblems(label, remotes, moment, moment === "start" && changes.length === 0));
  if (pushFailure) add(`cannot push to ${tracking?.push.remote} (${pushFailure})`, 'Make "git push" work there.');
  return problems;
}

/** The upstream comes first among the `remotes`. `offersFlag` says whether `--pull` could be the remedy. */
export function remoteProblems(
  label: string,
  remotes: readonly RemoteFacts[],
  moment: Moment,
  offersFlag = false,
): Problem[] {
  const pull = moment === "commit" ? "git pull --rebase --autostash" : "git pull";
  const orFlag = offersFlag ? " --pull does that for every repository that can be fast-forwarded." : "";
  const problem = (message: string, hint: string): Problem => ({ message: `${label} ${message}.`, hint });
  return remotes.flatMap(({ remote, ref, failure, isAhead }, at) => {
    if (failure)
      return problem(`cannot reach its remote ${remote} (${failure})`, `Make "git fetch ${remote}" work there.`);
    if (!isAhead) return [];
    if (at === 0) return problem(`is behind its upstream on ${remote}`, `Run "${pull}" there.${orFlag}`);
    return problem(`is behind ${remote}, which it pushes to`, `Run "${pull} ${remote} ${branchOf(ref)}" there.`);
  });
}

/** `configured` is the key `branches`. */
export function branchProblems(
  title: string,
  { branch, remotes }: Pick<RepositoryFacts, "branch" | "remotes">,
  configured: readonly string[] | undefined,
): Problem[] {
  const allowed = configured ?? [...new Set(["main", "master", remotes[0]?.defaultBranch ?? "main"])];
  if (branch === undefined || allowed.includes(branch) || picomatch.isMatch(branch, [...allowed], { dot: true }))
    return [];
  const message = `${title} is on the branch ${branch}, which is not one to release from (${allowed.join(", ")}).`;
  return [{ message, hint: 'Check out one of those, or add this one to "branches".' }];
}

/** `isAcceptable` says whether a tag that exists, here or on a remote, may be the release's own. */
export function tagProblems(
  title: string,
  { name: tag, isShared }: { readonly name: string; readonly isShared: boolean },
  { localTags, remotes }: Pick<RepositoryFacts, "localTags" | "remotes">,
  isAcceptable: (commit: string, isLocal: boolean) => boolean,
): Problem[] {
  const isFree = [localTags, ...remotes.map(({ tags }) => tags)].every((tags) => {
    const commit = tags.get(tag);
    return commit === undefined || isAcceptable(commit, tags === localTags);
  });
  const hint = isShared
    ? 'The packages of its repository share their tags: list them under "lockstep", or choose another version.'
    : "Choose another version, or delete that tag here and on the remote.";
  return isFree ? [] : [{ message: `${title}: the tag ${tag} is taken.`, hint }];
}

export function invalidTag(title: string, tag: string): Problem {
  const hint = 'Give it another "tagFormat", or set "gitTags" to false for it.';
  return { message: `${title}: git does not allow a tag named ${printable(tag)}.`, hint };
}

export function dirtyProblems(title: string, paths: readonly string[]): Problem[] {
  const hint = "Commit or stash them, or release them too with --allow-dirty.";
  return paths.length === 0
    ? []
    : [{ message: `${title} has uncommitted changes: ${some(paths.map(printable))}.`, hint }];
}

/** Says so when a push goes nowhere, or to another place than the branch's name suggests. */
export function pushNotices(label: string, { branch, tracking }: RepositoryFacts, customCommand?: string): string[] {
  if (branch === undefined) return [];
  if (!tracking) {
    const result = customCommand?.includes("push") ? 'a plain "git push" will fail there' : "nothing is pushed there";
    return [`${label} has no upstream, so ${result}.`];
  }
  const { upstream, push } = tracking;
  if (describeBranch(push) !== describeBranch(upstream)) return [`${label} pushes to ${describeBranch(push)}.`];
  return branchOf(upstream.ref) === branch
    ? []
    : [`${label} is on ${branch}, whose upstream is ${describeBranch(upstream)}.`];
}

export function uncommittedNotices(title: string, paths: readonly string[]): string[] {
  const listed = some(paths.map(printable));
  return paths.length === 0 ? [] : [`${title}: these uncommitted changes go into the release: ${listed}.`];
}

/** What each package also releases. After ten packages, the rest are only named. */
export function commitNotices(
  all: readonly { readonly title: string; readonly subjects: readonly string[] }[],
): string[] {
  const shipping = all.filter(({ subjects }) => subjects.length > 0);
  const listed = shipping.slice(0, MOST_NAMES).map(({ title, subjects }) => {
    const lines = subjects.slice(0, MOST_NAMES).map((subject) => `\n  ${printable(subject)}`);
    const rest = subjects.length > MOST_NAMES ? `\n  and ${subjects.length - MOST_NAMES} more` : "";
    return `${title} also releases ${plural(subjects.length, "commit")} made since its last release:${lines.join("")}${rest}`;
  });
  const others = shipping.slice(MOST_NAMES).map(({ title }) => title);
  if (others.length === 0) return listed;
  return [
    ...listed,
    `Such commits also go out with ${some(others)}. "propagate status <package> --verbose" lists them.`,
  ];
}

export function describeBranch({ remote, ref }: RemoteBranch): string {
  return `${branchOf(ref)} on ${remote}`;
}
