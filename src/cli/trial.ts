import { tryOutIn } from "../api/trial";
import type { Project } from "../packages/project";
import { attended } from "./attended";
import type { CommandContext } from "./context";

/** `--try`. */
export function trialCommand(
  context: CommandContext,
  project: Project,
  origins: readonly string[],
  into: string,
): Promise<void> {
  return attended(context, { notes: [], routeOf: undefined }, (options) =>
    tryOutIn(project, { ...options, origins, into }),
  );
}
