import { rollback } from "../api/rollback";
import { attended } from "./attended";
import type { CommandContext } from "./context";

/** `--rollback`. */
export function rollbackCommand(context: CommandContext, _versions: readonly string[]): Promise<void> {
  return attended(context, { notes: [], routeOf: undefined }, rollback);
}
