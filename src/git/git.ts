import { readFileSync } from "node:fs";
import { join } from "node:path";
import { PropagateError } from "../errors";
import { type Environment, type ExecuteOptions, execute, type Host, type Result } from "../system/process";

export interface ChangedFile {
  /** Relative to the repository's root, with forward slashes. */
  readonly path: string;
  readonly untracked: boolean;
  /** Whether the index already has all of the change. */
  readonly staged: boolean;
  /** Whether the index has any of it. */
  readonly partlyStaged: boolean;
  readonly conflicted: boolean;
}

export interface RemoteBranch {
  readonly remote: string;
  /** The branch on the remote, as in `refs/heads/main`. */
  readonly ref: string;
}

/** A branch's upstream, and where `git push` sends it. They differ for someone who pushes to a fork. */
export interface Tracking {
  readonly upstream: RemoteBranch;
  readonly push: RemoteBranch;
}

/** Messages in English, so that a failure can be recognised, and none of the variables that change what a path means. */
export const GIT_ENVIRONMENT: Environment = {
  LANGUAGE: "en",
  GIT_LITERAL_PATHSPECS: undefined,
  GIT_GLOB_PATHSPECS: undefined,
  GIT_NOGLOB_PATHSPECS: undefined,
  GIT_ICASE_PATHSPECS: undefined,
};

/** How long a command may wait for a remote. */
export const NETWORK_TIMEOUT_MS = 120_000;

/** A path that git takes as it is written: no glob, no magic and no option. */
export function literalPathspec(path: string, exclude = false): string {
  return `:(top,literal${exclude ? ",exclude" : ""})${path}`;
}

/** With these flags, git reads its paths from what `toInput` makes. */
export const PATHS_FROM_INPUT = ["--pathspec-from-file=-", "--pathspec-file-nul"];

/** Stages the files that `nulSeparated` lists, also ignored ones. `git add` would hold each against all the others. */
export const STAGE_FROM_INPUT = ["update-index", "--add", "--remove", "--replace", "-z", "--stdin"];

export function toInput(paths: readonly string[]): string {
  return nulSeparated(paths.map((path) => literalPathspec(path)));
}

/** The input of a command that was given `-z`. */
export function nulSeparated(items: readonly string[]): string {
  return items.map((item) => `${item}\0`).join("");
}

/** One repository. */
export class Git {
  readonly root: string;
  private readonly host: Host;
  private lastTracking: { readonly key: string; readonly found: Promise<Tracking | undefined> } | undefined;

  constructor(root: string, host: Host) {
    this.root = root;
    this.host = host;
  }

  /** `index` is a file to use in the place of the repository's own index. */
  run(args: readonly string[], options: Partial<ExecuteOptions> & { readonly index?: string } = {}): Promise<Result> {
    // `git status` would otherwise lock the index, and make a commit that runs at the same time fail.
    const env = { ...GIT_ENVIRONMENT, GIT_OPTIONAL_LOCKS: "0", GIT_INDEX_FILE: options.index };
    return execute({ file: "git", args, env, isQuery: true }, { ...this.host, cwd: this.root, ...options });
  }

  /** For tidying up, which has to go on after Ctrl-C. */
  uninterruptible(): Git {
    return new Git(this.root, { env: this.host.env });
  }

  /** Makes the index agree with HEAD, or with another commit, for these paths. The working tree stays as it is. */
  async unstage(paths: readonly string[], commit = "HEAD"): Promise<void> {
    if (paths.length > 0) await this.run(["reset", "--quiet", commit, ...PATHS_FROM_INPUT], { input: toInput(paths) });
  }

  /** The command's output, or nothing when it fails. */
  async tryRead(...args: string[]): Promise<string | undefined> {
    const { ok, stdout } = await this.run(args);
    return ok ? stdout.replace(/\n$/, "") : undefined;
  }

  read(...args: string[]): Promise<string> {
    return this.readWith(undefined, ...args);
  }

  async readWith(input: string | undefined, ...args: string[]): Promise<string> {
    const { ok, stdout, stderr, ending } = await this.run(args, input === undefined ? {} : { input });
    if (ok) return stdout;
    const message = `git ${args[0]} in ${this.root} ${ending}${stderr.trim() && `: ${stderr.trim().split("\n")[0]}`}`;
    throw new PropagateError("git", message, "Run git status there, and fix what it reports.");
  }

  /** Every uncommitted change. A `node_modules` that nothing ignores is no change. */
  async changes(): Promise<ChangedFile[]> {
    const output = await this.read("status", "--porcelain", "-z", "--no-renames", "--untracked-files=all");
    return output.split("\0").flatMap((entry) => {
      const [code, path] = [entry.slice(0, 2), entry.slice(3)];
      const untracked = code === "??";
      if (path === "" || (untracked && /(^|\/)node_modules(\/|$)/.test(path))) return [];
      const [staged, partlyStaged] = [code.endsWith(" "), !untracked && !code.startsWith(" ")];
      return [{ path, untracked, staged, partlyStaged, conflicted: /U|AA|DD/.test(code) }];
    });
  }

  /** Nothing on a detached head. */
  async branch(): Promise<string | undefined> {
    // With the reftable format, HEAD names a branch that cannot exist.
    const [, name] = /^ref: refs\/heads\/(?!\.invalid)(.+)\n$/.exec(this.ownFile("HEAD") ?? "") ?? [];
    if (name !== undefined) return name;
    const ref = await this.tryRead("symbolic-ref", "--quiet", "HEAD");
    return ref && branchOf(ref);
  }

  /** Nothing for a branch without an upstream on a remote. Git is asked again once its settings here have changed. */
  async tracking(branch: string): Promise<Tracking | undefined> {
    const settings = this.ownFile("config");
    const key = `${branch}\0${settings}`;
    if (settings === undefined || this.lastTracking?.key !== key)
      this.lastTracking = { key, found: this.readTracking(branch) };
    return this.lastTracking.found;
  }

  /** The same for the branch that is checked out. */
  async presentTracking(): Promise<Tracking | undefined> {
    const branch = await this.branch();
    return branch === undefined ? undefined : this.tracking(branch);
  }

  async isMerging(): Promise<boolean> {
    if (this.ownFile("HEAD") !== undefined) return this.ownFile("MERGE_HEAD") !== undefined;
    return (await this.commitOf("MERGE_HEAD")) !== undefined;
  }

  async isShallow(): Promise<boolean> {
    if (this.ownFile("HEAD") !== undefined) return this.ownFile("shallow") !== undefined;
    return (await this.tryRead("rev-parse", "--is-shallow-repository")) === "true";
  }

  /** A run asks some things often, and this is far cheaper than a process. Nothing in a linked worktree or a submodule. */
  private ownFile(name: string): string | undefined {
    try {
      return readFileSync(join(this.root, ".git", name), "utf8");
    } catch {
      return undefined;
    }
  }

  private async readTracking(branch: string): Promise<Tracking | undefined> {
    const own = `refs/heads/${branch}`;
    const fields = ["upstream:remotename", "upstream:remoteref", "push:remotename", "push:remoteref"];
    const format = `--format=${fields.map((field) => `%(${field})`).join("%00")}`;
    const [listed, mode] = await Promise.all([
      this.tryRead("for-each-ref", "--count=1", format, own),
      this.tryRead("config", "push.default"),
    ]);
    const [remote, ref, pushRemote, pushRef] = listed?.split("\0") ?? [];
    if (!remote || remote === "." || !ref) return undefined;
    const keepsName = (pushRemote && pushRemote !== remote) || mode === "current" || mode === "matching";
    return {
      upstream: { remote, ref },
      push: { remote: pushRemote || remote, ref: pushRef || (keepsName ? own : ref) },
    };
  }

  async commitOf(revision: string): Promise<string | undefined> {
    return (
      (revision === "HEAD" && this.looseHead()) ||
      this.tryRead("rev-parse", "--quiet", "--verify", `${revision}^{commit}`)
    );
  }

  /** Throws where the branch has no commit yet. */
  async head(): Promise<string> {
    return this.looseHead() ?? (await this.read("rev-parse", "HEAD")).trim();
  }

  /** The branch's own file, which is there unless git has packed it away, wins over any other record of it. */
  private looseHead(): string | undefined {
    const [, ref] = /^ref: (refs\/heads\/.+)\n$/.exec(this.ownFile("HEAD") ?? "") ?? [];
    return ref && /^([\da-f]{40,64})\n$/.exec(this.ownFile(ref) ?? "")?.[1];
  }

  async contains(revision: string, ancestor: string): Promise<boolean> {
    if (revision === "HEAD" && this.looseHead() === ancestor) return true;
    return (await this.run(["merge-base", "--is-ancestor", ancestor, revision])).ok;
  }

  /** Whether any remote is known to have the commit. */
  async isPushed(commit: string): Promise<boolean> {
    return (await this.read("for-each-ref", "--count=1", `--contains=${commit}`, "refs/remotes")) !== "";
  }

  /** The commits of HEAD that no remote is known to have. A repository that was never pushed or fetched has none. */
  async unpushedCommits(): Promise<Set<string>> {
    const lines = (await this.tryRead("rev-list", "--boundary", "HEAD", "--not", "--remotes", "--"))?.split("\n") ?? [];
    const own = lines.filter((line) => !line.startsWith("-"));
    return new Set(own.length < lines.length ? own : []);
  }

  /** The tracked files whose content in the working tree differs from that commit's. */
  changedSince(commit: string, ...flags: string[]): Promise<string[]> {
    return this.namesInDiff(...flags, commit);
  }

  filesBetween(from: string, to: string, ...flags: string[]): Promise<string[]> {
    return this.namesInDiff(...flags, from, to);
  }

  private async namesInDiff(...args: string[]): Promise<string[]> {
    return pathsListedIn(await this.read("diff", "--name-only", "--no-renames", "--no-relative", "-z", ...args, "--"));
  }

  show(commit: string, path: string): Promise<string | undefined> {
    return this.tryRead("cat-file", "blob", `${commit}:${path}`);
  }

  /** Whether the file is tracked, and stands as it does in the last commit. */
  async isCommitted(path: string): Promise<boolean> {
    return (
      (await this.tryRead(
        "status",
        "--porcelain",
        "--ignored",
        "--untracked-files=all",
        "--",
        literalPathspec(path),
      )) === ""
    );
  }
}

/** Whether a path is below a directory, both as git spells them. The empty directory is the root. */
export function isBelow(directory: string, path: string): boolean {
  return directory === "" || path.startsWith(`${directory}/`);
}

/** The paths in the output of a command that was given `-z`. */
export function pathsListedIn(output: string): string[] {
  return output.split("\0").filter(Boolean);
}

/** `main` for `refs/heads/main`. */
export function branchOf(ref: string): string {
  return ref.replace(/^refs\/heads\//, "");
}
