import { PropagateError } from "../errors";
import { type Package, titleOf } from "../packages/package";
import { Input } from "../ui/input";
import { askText, type Choice, pick } from "../ui/prompts";
import { type CommandContext, questionsOutput } from "./context";

export interface Asker {
  /** `none` is the error for when there is nothing to choose from. */
  readonly pick: (message: string, choices: readonly Choice[], none?: string) => Promise<string>;
  readonly text: (message: string) => Promise<string>;
}

/** Lets a command ask for the arguments that it was not given. */
export async function asking<T>(context: CommandContext, use: (ask: Asker) => Promise<T>): Promise<T> {
  const input = new Input(questionsOutput(context));
  try {
    return await use({
      text: (message) => askText(input, message),
      pick: (message, choices, none = "There is no package to choose.") => {
        if (choices.length > 0) return pick(input, message, choices);
        throw new PropagateError("usage", none, '"propagate graph" and the "list-" commands show what there is.');
      },
    });
  } finally {
    input.close();
  }
}

export function choicesOf(packages: readonly Package[], answerFor: (pkg: Package) => string): Choice[] {
  return packages.map((pkg) => {
    const place = pkg.name === null ? null : `(${pkg.directory})`;
    const title = [titleOf(pkg), pkg.version, place].filter((part) => part !== null).join(" ");
    return { title, value: answerFor(pkg) };
  });
}
