import type { ChangedFile, Upstream } from "../../tools/git";
import type { Repository } from "../../tools/repositories";
import type { Session } from "../session";
import type { Problem } from "./problems";

/** What the checks need to know of one repository, asked once for all of its packages. */
export interface Inspection {
  readonly problems: readonly Problem[];
  readonly changes: readonly ChangedFile[];
  readonly branch: string | undefined;
  readonly head: string | undefined;
  readonly upstream: Upstream | undefined;
  readonly defaultBranch: string | undefined;
  /** The commit of each tag, here and on the remote. */
  readonly tags: readonly ReadonlyMap<string, string>[];
}

const NETWORK_TIMEOUT_MS = 120_000;

export async function inspect(session: Session, repository: Repository, label: string): Promise<Inspection> {
  const [changes, branch, head, identity, localTags, merging] = await Promise.all([
    repository.changes(),
    repository.branch(),
    repository.commitOf("HEAD"),
    hasIdentity(repository),
    repository.ask("show-ref", "--tags", "--dereference"),
    repository.commitOf("MERGE_HEAD"),
  ]);
  const problems: Problem[] = [];
  if (branch === undefined)
    problems.push({ message: `${label} is not on a branch (detached HEAD).`, hint: "Check out a branch there." });
  if (!identity)
    problems.push({ message: `${label} has no git identity.`, hint: "Set user.name and user.email with git config." });
  if (changes.some(({ conflicted }) => conflicted))
    problems.push({ message: `${label} has unresolved conflicts.`, hint: "Finish or abort the merge there." });
  else if (merging)
    problems.push({ message: `${label} is in the middle of a merge.`, hint: "Finish or abort it there." });
  const local = {
    problems,
    changes,
    branch,
    head,
    upstream: undefined,
    defaultBranch: undefined,
    tags: [tagsIn(localTags ?? "")],
  };

  const upstream = branch === undefined ? undefined : await repository.upstream(branch);
  if (!upstream) return local;
  // Asking the remote, rather than fetching from it, leaves the repository as it is.
  const args = ["ls-remote", "--symref", "--", upstream.remote, "HEAD", upstream.ref, "refs/tags/*"];
  const { ok, stdout, stderr, ending } = await repository.run(args, {
    terminal: session.reach,
    timeout: NETWORK_TIMEOUT_MS,
  });
  if (!ok) {
    const cause = stderr.trim().split("\n")[0] || ending;
    problems.push({
      message: `${label} cannot reach its remote ${upstream.remote} (${cause}).`,
      hint: 'Make "git fetch" work there.',
    });
  }
  const tip = stdout
    .split("\n")
    .map((line) => line.split("\t"))
    .find(([, ref]) => ref === upstream.ref)?.[0];
  if (tip && tip !== head && !(await repository.contains("HEAD", tip))) {
    problems.push({ message: `${label} is behind its upstream on ${upstream.remote}.`, hint: 'Run "git pull" there.' });
  }
  const defaultBranch = /^ref: refs\/heads\/(\S+)\tHEAD$/m.exec(stdout)?.[1];
  return { ...local, upstream, defaultBranch, tags: [...local.tags, tagsIn(stdout)] };
}

/** Git would make up an identity from the machine's name, which nobody means to publish. */
async function hasIdentity(repository: Repository): Promise<boolean> {
  const ask = (variable: string): Promise<string | undefined> =>
    repository.ask("-c", "user.useConfigOnly=true", "var", variable);
  return (await Promise.all([ask("GIT_AUTHOR_IDENT"), ask("GIT_COMMITTER_IDENT")])).every(Boolean);
}

/** An annotated tag is listed twice: itself, and then the commit that it points to. */
function tagsIn(listing: string): Map<string, string> {
  return new Map(
    [...listing.matchAll(/^(\w+)\srefs\/tags\/(.+?)(?:\^\{\})?$/gm)].map(([, commit = "", name = ""]) => [
      name,
      commit,
    ]),
  );
}
