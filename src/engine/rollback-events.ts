export interface BadVersion {
  readonly version: string;
  /** The dependency through which it installs a bad version. `null` for a version that was named. */
  readonly needs: { readonly name: string; readonly range: string } | null;
  /** Whether it was deprecated before. It then keeps its message. */
  readonly deprecated: boolean;
}

/** A package with versions that a rollback takes back. */
export interface BadPackage {
  readonly directory: string;
  readonly name: string;
  /** From the lowest up. */
  readonly versions: readonly BadVersion[];
  /** Before the rollback. */
  readonly latest: string | null;
  /** Where `latest` goes. `null` if it is not bad, or has no good version below it. */
  readonly returnsTo: string | null;
  /** The dist-tags that still point to a bad version afterwards. */
  readonly badTags: readonly string[];
  /** Whether it is ignored or excluded. Nothing is then written to it. */
  readonly leftOut: boolean;
}

/** `unconfirmed`: it was sent, and the registry has not shown it. */
export type WriteState = "done" | "unconfirmed" | "left";

export interface RollbackResult extends BadPackage {
  /** The move of `latest`. As for the deprecation, `null` says that there was nothing to write. */
  readonly move: WriteState | null;
  readonly deprecation: WriteState | null;
  /** The shell commands that undo what this run has sent for the package. */
  readonly undo: readonly string[];
}
