import type { RollbackResult, RunOptions } from "../engine/events";
import { PropagateError } from "../errors";

export interface RollbackOptions extends RunOptions {}

export async function rollback(_options: RollbackOptions): Promise<readonly RollbackResult[]> {
  throw new PropagateError("usage", "A rollback is not built yet.", "Use npm dist-tag and npm deprecate.");
}
