import type { BrowserRequest, Failure } from "../engine/events";
import { printable, printableBlock } from "../text/printable";
import type { Output, Paint } from "./output";

/** A person at a terminal who has quit has made no error. */
export function renderError({ code, message, hint }: Failure, { paint, terminal }: Output): string[] {
  const label = terminal && code === "quit" ? "" : `${paint.red("Error:")} `;
  return [label + printableBlock(message), printableBlock(hint)];
}

export function renderWarnings(warnings: readonly string[], paint: Paint): string[] {
  return warnings.map((warning) => `${paint.yellow("Warning:")} ${printable(warning)}`);
}

/** The address has a line of its own and is not wrapped, so that it can be clicked or copied. */
export function renderAddress({ url, action }: BrowserRequest): string[] {
  return [`To ${printable(action)}, confirm with your second factor at:`, printable(url)];
}

/** JSON that is safe to show on a terminal too. */
export function renderJson(value: unknown, indent?: number): string[] {
  return [printableBlock(JSON.stringify(value, null, indent))];
}
