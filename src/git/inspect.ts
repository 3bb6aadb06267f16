import type { TtyMode } from "../system/process";
import { firstLine } from "./failures";
import { type ChangedFile, type Git, NETWORK_TIMEOUT_MS, type RemoteBranch, type Tracking } from "./git";

/** What the checks need to know of one repository. */
export interface RepositoryFacts {
  readonly changes: readonly ChangedFile[];
  readonly branch: string | undefined;
  readonly head: string | undefined;
  readonly hasIdentity: boolean;
  readonly isMerging: boolean;
  readonly tracking: Tracking | undefined;
  /** The commit of each tag. */
  readonly localTags: ReadonlyMap<string, string>;
  /** The upstream's remote, and then the one that is pushed to, if that is another. */
  readonly remotes: readonly RemoteFacts[];
  /** Why a push would be refused, as far as a dry run shows. */
  readonly pushFailure: string | undefined;
}

export interface RemoteFacts extends RemoteBranch {
  /** Why the remote did not answer. */
  readonly failure: string | undefined;
  /** Whether its branch has commits that HEAD lacks. */
  readonly isAhead: boolean;
  readonly defaultBranch: string | undefined;
  readonly tags: ReadonlyMap<string, string>;
}

export interface InspectOptions {
  readonly ttyMode: TtyMode | undefined;
  readonly triesPush: boolean;
}

const identified = new WeakSet<Git>();

/** Reads the repository and asks its remotes. It fetches nothing, so the repository stays as it is. */
export async function inspectRepository(git: Git, { ttyMode, triesPush }: InspectOptions): Promise<RepositoryFacts> {
  const [changes, branch, hasIdentity, refs, isMerging] = await Promise.all([
    git.changes(),
    git.branch(),
    isIdentitySet(git),
    git.tryRead("show-ref", "--head", "--tags", "--dereference"),
    git.isMerging(),
  ]);
  const head = /^(\w+) HEAD$/m.exec(refs ?? "")?.[1];
  const tracking = branch === undefined ? undefined : await git.tracking(branch);
  const remotes: RemoteFacts[] = [];
  // One after another, as each may ask for a passphrase.
  for (const remote of tracking ? distinct(tracking) : [])
    remotes.push(await inspectRemote(git, remote, ttyMode, head));
  const canTry = triesPush && head !== undefined && remotes.every(({ failure, isAhead }) => !failure && !isAhead);
  const pushFailure = tracking && canTry ? await tryPush(git, tracking.push, ttyMode) : undefined;
  const localTags = tagsIn(refs ?? "");
  return { changes, branch, head, hasIdentity, isMerging, tracking, localTags, remotes, pushFailure };
}

export async function inspectRemote(
  git: Git,
  { remote, ref }: RemoteBranch,
  ttyMode: TtyMode | undefined,
  head?: string,
): Promise<RemoteFacts> {
  const args = ["ls-remote", "--symref", "--", remote, "HEAD", ref, "refs/tags/*"];
  const { ok, stdout, stderr, ending } = await git.run(args, { terminal: ttyMode, timeout: NETWORK_TIMEOUT_MS });
  const rows = stdout.split("\n").map((line) => line.split("\t"));
  const tip = rows.find(([, name]) => name === ref)?.[0];
  return {
    remote,
    ref,
    failure: ok ? undefined : firstLine(stderr) || ending,
    isAhead: tip !== undefined && tip !== head && !(await git.contains("HEAD", tip)),
    defaultBranch: /^ref: refs\/heads\/(\S+)\tHEAD$/m.exec(stdout)?.[1],
    tags: tagsIn(stdout),
  };
}

function distinct({ upstream, push }: Tracking): RemoteBranch[] {
  return upstream.remote === push.remote && upstream.ref === push.ref ? [upstream] : [upstream, push];
}

/** A dry run finds a dead push URL or a missing right to write. It does not find a protected branch. */
async function tryPush(
  git: Git,
  { remote, ref }: RemoteBranch,
  ttyMode: TtyMode | undefined,
): Promise<string | undefined> {
  const flags = ["--dry-run", "--no-verify", "--no-follow-tags", "--recurse-submodules=no"];
  const options = { terminal: ttyMode, timeout: NETWORK_TIMEOUT_MS };
  const { ok, stderr, ending } = await git.run(["push", ...flags, "--", remote, `HEAD:${ref}`], options);
  return ok ? undefined : firstLine(stderr) || ending;
}

/** Git would make up an identity from the machine's name, which nobody means to publish. */
async function isIdentitySet(git: Git): Promise<boolean> {
  if (identified.has(git)) return true;
  const read = (variable: string): Promise<string | undefined> =>
    git.tryRead("-c", "user.useConfigOnly=true", "var", variable);
  if ((await Promise.all([read("GIT_AUTHOR_IDENT"), read("GIT_COMMITTER_IDENT")])).every(Boolean)) identified.add(git);
  return identified.has(git);
}

/** An annotated tag is listed twice: itself, and then the commit that it points to. */
function tagsIn(listing: string): Map<string, string> {
  const rows = [...listing.matchAll(/^(\w+)\srefs\/tags\/(.+?)(?:\^\{\})?$/gm)];
  return new Map(rows.map(([, commit = "", name = ""]) => [name, commit]));
}
