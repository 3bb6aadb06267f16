import { assertVersionStands } from "../../checks/updates/publish";
import { execOrFail, type StepTools } from "../../engine/step-tools";
import { expected, PropagateError } from "../../errors";
import { lifecycleCommands } from "../../managers/scripts";
import { withVariables } from "../../system/shell";
import type { UpdateView } from "../../updates/update-view";

/** The scripts get the variables that `npm version` gives them. With `mayAsk`, a commit or a tag can ask for a passphrase. */
export async function runVersionScripts(
  { target, variables }: UpdateView,
  names: readonly string[],
  { hint, mayAsk = false }: { readonly hint: string; readonly mayAsk?: boolean },
  tools: StepTools,
): Promise<void> {
  const versions = { npm_old_version: variables.previousVersion, npm_new_version: variables.version };
  for (const { command, cwd } of lifecycleCommands(target.location, names, undefined)) {
    const own = withVariables({ ...command, env: { ...command.env, ...versions } }, variables);
    await execOrFail(tools, own, { cwd, terminal: mayAsk ? tools.ttyMode : undefined }, () => hint);
  }
}

export function describeScripts(names: readonly string[]): string {
  return `run its ${names.join(" and ")} script${names.length > 1 ? "s" : ""}`;
}

/** `scripts` is what the error calls them. */
export function assertVersionKept(update: UpdateView, scripts: string, hint: string): void {
  try {
    assertVersionStands(update);
  } catch (error) {
    const { code, message } = expected(error);
    throw new PropagateError(code, `After its ${scripts}, ${message}`, hint);
  }
}
