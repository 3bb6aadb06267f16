import { PropagateError } from "../../errors";
import type { SessionOptions } from "../events";
import type { Prepared } from "../prepared";

export async function rehearse(_prepared: Prepared, _options: SessionOptions): Promise<void> {
  throw new PropagateError("usage", "--rehearse is not available yet.", "Use --dry-run.");
}
