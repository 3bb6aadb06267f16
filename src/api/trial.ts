import type { RunOptions, TrialResult } from "../engine/events";
import { PropagateError } from "../errors";

export interface TrialOptions extends RunOptions {}

export async function tryOut(_options: TrialOptions): Promise<TrialResult> {
  throw new PropagateError("usage", "A trial is not built yet.", "Use --rehearse.");
}
