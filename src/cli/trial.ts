import { tryOut } from "../api/trial";
import type { Project } from "../packages/project";
import { attended } from "./attended";
import type { CommandContext } from "./context";

/** `--try`. */
export function trialCommand(
  context: CommandContext,
  _project: Project,
  _origins: readonly string[],
  _into: string,
): Promise<void> {
  return attended(context, { notes: [], routeOf: undefined }, tryOut);
}
