import type { Failure } from "../run/events";
import { printable, printableBlock } from "../text/printable";
import type { Paint } from "./output";

export function renderError({ message, hint }: Failure, paint: Paint): string[] {
  return [`${paint.red("Error:")} ${printableBlock(message)}`, printableBlock(hint)];
}

export function renderWarnings(warnings: readonly string[], paint: Paint): string[] {
  return warnings.map((warning) => `${paint.yellow("Warning:")} ${printable(warning)}`);
}

/** JSON that is safe to show on a terminal too. */
export function renderJson(value: unknown, indent?: number): string[] {
  return [printableBlock(JSON.stringify(value, null, indent))];
}
