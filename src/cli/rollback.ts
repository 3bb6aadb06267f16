import { rollbackIn } from "../api/rollback";
import { attended } from "./attended";
import { type CommandContext, openProject } from "./context";

/** `--rollback`. */
export function rollbackCommand(context: CommandContext, versions: readonly string[]): Promise<void> {
  const project = openProject(context);
  return attended(context, { notes: [], routeOf: undefined }, (options) =>
    rollbackIn(project, { ...options, versions }),
  );
}
