import { posix } from "node:path";
import { CONFIG_FILE } from "../config/read";

/** What the scan knows of a workspace, or of a package outside one. Paths are relative to its directory. */
export interface Layout {
  /** As the plan names it. */
  readonly directory: string;
  readonly members: readonly string[];
  /** The directories of other packages, inside it or elsewhere in its repository. */
  readonly foreign: readonly string[];
  /** Whether the files above it are those of another package of the run. */
  readonly isNested: boolean;
  /** Whether it is in a subdirectory of a repository that has no other package, so that its build may read the rest. */
  readonly readsAround: boolean;
  /** Whether no link leads from the root to it, so that a file above it can be named without it. */
  readonly isDirect?: boolean | undefined;
}

/** The owner of each file that is no part of the source: those above it, another package's, and the configuration. */
export const ELSEWHERE = "..";

/** A workspace on disk, or a package outside one: the unit that a snapshot is taken of. */
export class Place {
  private readonly members: ReadonlySet<string>;
  private readonly foreign: ReadonlySet<string>;

  constructor(
    readonly layout: Layout,
    readonly path: string,
  ) {
    this.members = new Set(layout.members);
    this.foreign = new Set(layout.foreign);
  }

  /** The directory of the member that a file is in, the empty one for the root, or else `ELSEWHERE`. */
  ownerOf(path: string): string {
    const directory = this.packageOf(path);
    const isOwn = !isAbove(path) && !this.foreign.has(directory) && posix.basename(path) !== CONFIG_FILE;
    return isOwn ? directory : ELSEWHERE;
  }

  /** Whether a file is another package's, to which another part of the run may be writing. */
  isForeign(path: string): boolean {
    return this.foreign.has(this.packageOf(path)) || (this.layout.isNested && isAbove(path));
  }

  /** A file's name relative to the run's root, which is the same whichever package's script reaches it. */
  fileOf(path: string): string {
    const file = `${this.layout.directory}/${path}`;
    const direct = this.layout.isDirect && isAbove(path) ? posix.normalize(file) : undefined;
    return direct === undefined || isAbove(direct) ? file : `./${direct}`;
  }

  private packageOf(path: string): string {
    let directory = path;
    while (directory !== "" && !this.members.has(directory) && !this.foreign.has(directory))
      directory = directory.slice(0, Math.max(0, directory.lastIndexOf("/")));
    return directory;
  }
}

export function isAbove(path: string): boolean {
  return path.startsWith("../");
}
