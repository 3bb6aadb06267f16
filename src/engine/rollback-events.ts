/** A package with versions that a rollback takes back. */
export interface BadPackage {
  readonly directory: string;
  readonly name: string;
}

export interface RollbackResult extends BadPackage {}
