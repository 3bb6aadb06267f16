import { fstatSync, writeSync } from "node:fs";
import { systemCodeOf } from "../errors";
import { picocolors } from "../libraries";

export type Paint = Readonly<Record<"bold" | "dim" | "red" | "green" | "yellow" | "cyan", (text: string) => string>>;

/** Standard output or standard error. */
export interface Output {
  /** The stream, when it is a terminal. */
  readonly terminal: NodeJS.WriteStream | undefined;
  readonly paint: Paint;
  readonly write: (text: string) => void;
}

const PIECE = 32 * 1024;

const same = (text: string): string => text;

export const PLAIN: Paint = { bold: same, dim: same, red: same, green: same, yellow: same, cyan: same };

/** Writes to a file or a pipe directly: setting up Node's stream for one takes longer than a small plan does. */
export function openOutput(name: "stdout" | "stderr"): Output {
  const descriptor = name === "stdout" ? 1 : 2;
  const mayBeTerminal = process.platform === "win32" || fstatSync(descriptor).isCharacterDevice();
  const terminal = mayBeTerminal && process[name].isTTY ? process[name] : undefined;
  // A terminal that was closed is no more an error than a closed pipe.
  terminal?.on("error", () => {});
  return {
    terminal,
    paint: wantsColour(terminal !== undefined) ? picocolors().createColors(true) : PLAIN,
    write: (text) => (terminal ? void terminal.write(text) : writeAll(descriptor, text)),
  };
}

/** Lines that are made as they are asked for are written in pieces, so that a long text is never whole in memory. */
export function writeLines(output: Output, lines: Iterable<string>): void {
  let text = "";
  for (const line of lines) {
    text += `${line}\n`;
    if (text.length < PIECE) continue;
    output.write(text);
    text = "";
  }
  if (text !== "") output.write(text);
}

function wantsColour(isTerminal: boolean): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  return FORCE_COLOR === undefined ? isTerminal && TERM !== "dumb" : !/^(0|false)$/.test(FORCE_COLOR);
}

function writeAll(descriptor: number, text: string): void {
  const bytes = Buffer.from(text);
  for (let written = 0; written < bytes.length; ) {
    try {
      written += writeSync(descriptor, bytes, written);
    } catch (error) {
      const code = systemCodeOf(error);
      if (code === "EPIPE" || code === "EOF" || code === "ECONNRESET" || code === "ENOTCONN") return;
      if (code !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}
