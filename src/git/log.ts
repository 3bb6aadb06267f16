import type { Git } from "./git";

/** The trailer by which a commit says that, for the package in the named directory, it holds nothing to release. */
export const FOLLOW_UP_TRAILER = "Propagate-Follow-Up";

export interface LoggedFile {
  readonly path: string;
  /** The ids of its content in each parent, and in the commit. `undefined` is no file. */
  readonly before: readonly (string | undefined)[];
  readonly after: string | undefined;
}

export interface LoggedCommit {
  readonly id: string;
  readonly parents: readonly string[];
  readonly subject: string;
  readonly body: string;
  /** The values of its follow-up trailers. */
  readonly followedUp: readonly string[];
  readonly tags: readonly string[];
  /** For a merge, the files that differ from every parent. */
  readonly files: readonly LoggedFile[];
}

/** With the settings overridden by which a user's git would answer differently. */
const LOG = [
  ...["log", "--no-show-signature", "--no-follow", "--encoding=UTF-8", "--no-relative", "--no-renames", "--no-color"],
  ...["--date-order", "--root", "--raw", "-c", "--no-abbrev", "-z", "--decorate=short", "--decorate-refs=refs/tags/"],
  `--format=%H %P%x00%s%x00%b%x00%(trailers:key=${FOLLOW_UP_TRAILER},valueonly)%x00%D`,
];
const FIRST_PAGE = 100;
const GROWTH = 4;

/** The commits of HEAD, each before its parents. They are read as far as anyone asks, and none of them twice. */
export class CommitLog {
  readonly commits: LoggedCommit[] = [];
  /** The commits that are named as parents and not listed yet, and how many there were after each position. */
  private readonly open = new Set<string>();
  private readonly openAfter: number[] = [];
  private isComplete = false;
  private reading: Promise<void> | undefined;

  /** `onCommit` sees each commit once, in order. */
  constructor(
    private readonly git: Git,
    private readonly onCommit: (commit: LoggedCommit, position: number) => void,
  ) {}

  /** Reads on until there is a commit at this position. False when the history ends before it. */
  async reach(position: number): Promise<boolean> {
    while (position >= this.commits.length && !this.isComplete) {
      this.reading ??= this.readPage();
      await this.reading;
    }
    return position < this.commits.length;
  }

  /** Gives a test of whether the commit at a position is no ancestor of the one at `base`, nor that one itself. */
  async after(base: number): Promise<(position: number) => boolean> {
    // Work that was begun before `base` and merged after it is listed later.
    const merged = new Set<number>();
    const old = new Set(this.commits[base]?.parents);
    for (let at = base; old.size < (this.openAfter[at] ?? 0); ) {
      if (++at >= this.commits.length && !(await this.reach(at))) break;
      const { id = "", parents = [] } = this.commits[at] ?? {};
      if (old.delete(id)) for (const parent of parents) old.add(parent);
      else merged.add(at);
    }
    return (position) => position < base || merged.has(position);
  }

  private async readPage(): Promise<void> {
    const skip = this.commits.length;
    const size = Math.max(FIRST_PAGE, skip * GROWTH);
    const tip = this.commits[0]?.id ?? "HEAD";
    const page = parseLog(await this.git.read(...LOG, `--skip=${skip}`, `--max-count=${size}`, tip, "--"));
    for (const commit of page) {
      this.open.delete(commit.id);
      for (const parent of commit.parents) this.open.add(parent);
      this.openAfter.push(this.open.size);
      this.onCommit(commit, this.commits.push(commit) - 1);
    }
    this.isComplete = page.length < size;
    this.reading = undefined;
  }
}

/** A commit has five fields, and then two for each file: one like `:100644 100644 <id> <id> M`, and the path. */
function parseLog(output: string): LoggedCommit[] {
  const fields = output.split("\0").values();
  const next = (): string => fields.next().value ?? "";
  const commits: (LoggedCommit & { files: LoggedFile[] })[] = [];
  for (const field of fields) {
    const words = field.trim().split(" ");
    const [first = ""] = words;
    if (first.startsWith(":")) {
      const ids = words.slice((words.length - 1) / 2, -1).map((id) => (/^0+$/.test(id) ? undefined : id));
      commits.at(-1)?.files.push({ path: next(), before: ids.slice(0, -1), after: ids.at(-1) });
    } else if (first !== "") {
      const [subject, body, followedUp] = [next(), next(), next().split("\n")];
      const tags = next().match(/(?<=tag: )\S+?(?=, |$)/g) ?? [];
      commits.push({ id: first, parents: words.slice(1), subject, body, followedUp, tags, files: [] });
    }
  }
  return commits;
}
