import type { LocatedCommand } from "../managers/location";
import { type Variables, withVariables } from "../system/shell";
import { execOrFail, type Step } from "./step";

export interface VersionInput {
  /** The scripts, by name and as the commands that run them. */
  readonly names: readonly string[];
  readonly commands: readonly LocatedCommand[];
  readonly variables: Variables;
}

/** Runs `preversion` and `version`. */
export const version = scriptStep('Fix the error above, or set "versionScripts" to false for this package.');

/** Its commit or tag may have to ask for a passphrase. */
export const postversion = scriptStep(
  "The script is not run twice. Do the rest of its work yourself: going on releases the package as it then is.",
  true,
);

/** The scripts get the variables that `npm version` gives them. */
function scriptStep(hint: string, mayAsk = false): Step<VersionInput> {
  return {
    describe: ({ names }) => `run its ${names.join(" and ")} script${names.length > 1 ? "s" : ""}`,

    async run({ commands, variables }, tools) {
      const versions = { npm_old_version: variables.previousVersion, npm_new_version: variables.version };
      for (const { command, cwd } of commands) {
        const own = withVariables({ ...command, env: { ...command.env, ...versions } }, variables);
        await execOrFail(tools, own, { cwd, terminal: mayAsk ? tools.ttyMode : undefined }, () => hint);
      }
    },
  };
}
