import picocolors from "picocolors";
import { systemCodeOf } from "../errors";

export type Paint = Readonly<Record<"bold" | "dim" | "red" | "green" | "yellow" | "cyan", (text: string) => string>>;

/** Standard output or standard error. */
export interface Output {
  /** The stream, when it is a terminal. */
  readonly terminal: NodeJS.WriteStream | undefined;
  readonly paint: Paint;
  readonly write: (text: string) => void;
}

export const PLAIN: Paint = picocolors.createColors(false);

/** How a write fails once the reader has gone, as in `propagate | head`. */
const CLOSED = new Set(["EPIPE", "EOF", "ECONNRESET", "ENOTCONN"]);

export function openOutput(name: "stdout" | "stderr"): Output {
  const stream = process[name];
  const terminal = stream.isTTY ? stream : undefined;
  // A failed write must not stop a release halfway. Unless the reader has merely gone, it fails the command in the end.
  stream.on("error", (error) => {
    if (terminal || CLOSED.has(systemCodeOf(error) ?? "") || process.exitCode) return;
    process.exitCode = 1;
    if (name === "stdout") process.stderr.write(`Error: The output cannot be written (${error.message}).\n`);
  });
  return {
    terminal,
    paint: wantsColour(terminal !== undefined) ? picocolors.createColors(true) : PLAIN,
    write: (text) => void stream.write(text),
  };
}

export function writeLines(output: Output, lines: Iterable<string>): void {
  const text = Array.from(lines, (line) => `${line}\n`).join("");
  if (text !== "") output.write(text);
}

function wantsColour(isTerminal: boolean): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  return FORCE_COLOR === undefined ? isTerminal && TERM !== "dumb" : !/^(0|false)$/.test(FORCE_COLOR);
}
