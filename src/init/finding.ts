import type { Settings } from "../config/schema";
import type { Package } from "../packages/package";

/** Something that a repository's files say about how its packages are released. */
export interface Finding {
  /** `lockstep`: they share a version. `ci`: a workflow publishes them. `bot`: a bot chooses their versions. The rest are keys. */
  readonly kind: "lockstep" | "ci" | "bot" | "postversion" | "publishDirectory" | "changelog";
  readonly packages: readonly Package[];
  /** What acts on it, unless that is an item in one of the lists. */
  readonly settings?: Partial<Settings>;
  /** The file that says so, relative to the root. */
  readonly file: string;
  /** What it says, to follow the file's name. */
  readonly says: string;
  /** False where a person has to decide whether to act on it. */
  readonly isSure: boolean;
}

/** A repository, or a workspace, with the packages in it. */
export interface Home {
  readonly path: string;
  /** Relative to the root. */
  readonly directory: string;
  readonly packages: readonly Package[];
}
