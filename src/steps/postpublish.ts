import type { LocatedCommand } from "../managers/location";
import { type Release, specifierOf } from "../managers/release";
import { describeCommand, type Variables, withVariables } from "../system/shell";
import type { Step } from "./step";

export interface PostpublishInput {
  readonly release: Release;
  readonly commands: readonly LocatedCommand[];
  readonly variables: Variables;
}

/** Runs the scripts that follow an upload. The version is out whatever becomes of them, so a failure stops nothing. */
export const postpublish: Step<PostpublishInput> = {
  describe: ({ commands }) => commands.map(({ command }) => describeCommand(command)).join(", "),

  async run({ release, commands, variables }, tools) {
    for (const { command, cwd } of commands) {
      const { ok, ending } = await tools.exec(withVariables(command, variables), { cwd, terminal: tools.ttyMode });
      if (ok) continue;
      return tools.notice(
        `${specifierOf(release)} is uploaded, but "${describeCommand(command)}" ${ending}. Run it again yourself.`,
      );
    }
  },
};
