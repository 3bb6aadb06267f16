import type { OldCopy } from "../text/old-copy";

/** What `--try` has installed. */
export interface TrialResult {
  /** The app's, relative to the root. */
  readonly directory: string;
  /** In the order of their builds. */
  readonly packages: readonly TriedPackage[];
  /** False when the app had them all already. */
  readonly installed: boolean;
  /** The command that puts the published versions back, and the absolute path of the directory to run it in. */
  readonly restore: { readonly command: string; readonly cwd: string };
  /** The command for the app's scripts, where its manager's own `run` would undo the trial or not see all of it. */
  readonly runWith?: string;
  /** Absent when there is none. */
  readonly oldCopies?: readonly OldCopy[];
}

export interface TriedPackage {
  readonly directory: string;
  readonly name: string;
  readonly version: string;
  /** False when its tarball from an earlier trial was still current. */
  readonly built: boolean;
}
