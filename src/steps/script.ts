import type { Command } from "../system/process";
import { describeCommand } from "../system/shell";
import { execOrFail, type Step } from "./step";

export interface ScriptInput {
  readonly command: Command;
  readonly cwd: string;
  /** The remedy, should it fail. */
  readonly hint?: string;
}

/** A build or a test. */
export const script: Step<ScriptInput> = {
  describe: ({ command }) => describeCommand(command),
  run: ({ command, cwd, hint }, tools) => execOrFail(tools, command, { cwd }, () => hint),
};
