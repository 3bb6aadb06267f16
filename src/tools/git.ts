import { PropagateError } from "../errors";
import { type ExecuteOptions, execute, type Host, type Result } from "./process";

export interface ChangedFile {
  /** Relative to the repository's root, with forward slashes. */
  readonly path: string;
  readonly untracked: boolean;
  /** Whether the index already has all of the change. */
  readonly staged: boolean;
  readonly conflicted: boolean;
}

export interface Upstream {
  readonly remote: string;
  /** The branch on the remote, as in `refs/heads/main`. */
  readonly ref: string;
  /** Our copy of it, as in `refs/remotes/origin/main`. */
  readonly tracking: string;
}

/** A path that git takes as it is written: no glob, no magic and no option. */
export function literal(path: string, exclude = false): string {
  return `:(top,literal${exclude ? ",exclude" : ""})${path}`;
}

/** Questions to one repository. None of them changes it. */
export class Git {
  readonly root: string;
  private readonly host: Host;

  constructor(root: string, host: Host) {
    this.root = root;
    this.host = host;
  }

  run(args: readonly string[], options: Partial<ExecuteOptions> = {}): Promise<Result> {
    // Without optional locks, a status cannot make a commit beside it fail.
    return execute(
      { file: "git", args, env: { GIT_OPTIONAL_LOCKS: "0" } },
      { ...this.host, cwd: this.root, ...options },
    );
  }

  /** The output of a command whose failure is an answer: nothing. */
  async ask(...args: string[]): Promise<string | undefined> {
    const { ok, stdout } = await this.run(args);
    return ok ? stdout.replace(/\n$/, "") : undefined;
  }

  async read(...args: string[]): Promise<string> {
    const { ok, stdout, stderr, ending } = await this.run(args);
    if (ok) return stdout;
    const message = `git ${args[0]} in ${this.root} ${ending}${stderr.trim() && `: ${stderr.trim().split("\n")[0]}`}`;
    throw new PropagateError("git", message, "Run git status there, and mend what it reports.");
  }

  /** Every uncommitted change. A `node_modules` that nothing ignores is no change. */
  async changes(): Promise<ChangedFile[]> {
    const output = await this.read("status", "--porcelain", "-z", "--no-renames", "--untracked-files=all");
    return output.split("\0").flatMap((entry) => {
      const [code, path] = [entry.slice(0, 2), entry.slice(3)];
      const untracked = code === "??";
      if (path === "" || (untracked && /(^|\/)node_modules(\/|$)/.test(path))) return [];
      return [{ path, untracked, staged: code.endsWith(" "), conflicted: /U|AA|DD/.test(code) }];
    });
  }

  /** Nothing on a detached head. */
  async branch(): Promise<string | undefined> {
    return (await this.ask("symbolic-ref", "--quiet", "HEAD"))?.replace(/^refs\/heads\//, "");
  }

  async upstream(branch: string): Promise<Upstream | undefined> {
    const format = "--format=%(upstream:remotename)%00%(upstream:remoteref)%00%(upstream)";
    const [remote, ref, tracking] =
      (await this.ask("for-each-ref", "--count=1", format, `refs/heads/${branch}`))?.split("\0") ?? [];
    return remote && remote !== "." && ref && tracking ? { remote, ref, tracking } : undefined;
  }

  commitOf(revision: string): Promise<string | undefined> {
    return this.ask("rev-parse", "--quiet", "--verify", `${revision}^{commit}`);
  }

  async contains(revision: string, ancestor: string): Promise<boolean> {
    return (await this.run(["merge-base", "--is-ancestor", ancestor, revision])).ok;
  }

  show(commit: string, path: string): Promise<string | undefined> {
    return this.ask("cat-file", "blob", `${commit}:${path}`);
  }

  async ignores(path: string): Promise<boolean> {
    return (await this.run(["check-ignore", "--quiet", "--", `./${path}`])).ok;
  }

  /** Whether the file is tracked, and stands as it does in the last commit. */
  async isCommitted(path: string): Promise<boolean> {
    return (await this.ask("status", "--porcelain", "--ignored", "--untracked-files=all", "--", literal(path))) === "";
  }
}
