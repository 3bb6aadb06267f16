import { createInterface, type Interface } from "node:readline";
import { interrupted, PropagateError } from "../errors";
import { printable } from "../text/printable";
import type { Output } from "./output";

/** Reads answers, a line each, from a terminal or from a pipe. */
export class Input {
  readonly output: Output;
  private readonly signal: AbortSignal | undefined;
  /** One reader serves every question of a pipe: a reader takes in all that has arrived, not only its own line. */
  private piped: { readonly reader: Interface; readonly lines: AsyncIterator<string> } | undefined;

  constructor(output: Output, signal?: AbortSignal) {
    this.output = output;
    this.signal = signal;
  }

  get isTerminal(): boolean {
    return process.stdin.isTTY === true;
  }

  /** Whether there is a screen to draw a menu on as well. */
  get isInteractive(): boolean {
    return this.isTerminal && this.output.terminal !== undefined;
  }

  /** `remedy` is for when the input ends instead. */
  async line(prompt: string, remedy: string): Promise<string> {
    if (this.signal?.aborted) throw interrupted();
    const line = await (this.isTerminal ? this.fromTerminal(prompt) : this.fromPipe(prompt));
    if (line !== undefined) return line.trim();
    this.output.write("\n");
    if (this.signal?.aborted) throw interrupted();
    throw new PropagateError("input-ended", "The input ended before a question was answered.", remedy);
  }

  /** On a terminal: true for an Enter, and false once `until` has ended the wait for one, or the input has ended. */
  async enter(prompt: string, until: AbortSignal): Promise<boolean> {
    if (until.aborted) return false;
    const line = await this.fromTerminal(prompt, AbortSignal.any([until, ...(this.signal ? [this.signal] : [])]));
    if (this.signal?.aborted) throw interrupted();
    return line !== undefined;
  }

  close(): void {
    if (!this.piped) return;
    this.piped.reader.close();
    process.stdin.destroy();
  }

  /** The reader lives for one question, which leaves the terminal free for a command to ask its own. */
  private fromTerminal(prompt: string, signal = this.signal): Promise<string | undefined> {
    const output = this.output.terminal;
    const reader = createInterface({ input: process.stdin, output, signal });
    if (!output) this.output.write(prompt);
    return new Promise((resolve, reject) => {
      reader.once("close", () => resolve(undefined));
      reader.once("SIGINT", () => {
        this.output.write("^C\n");
        reject(interrupted());
        reader.close();
      });
      reader.question(prompt, (answer) => {
        resolve(answer);
        reader.close();
      });
    });
  }

  private async fromPipe(prompt: string): Promise<string | undefined> {
    if (!this.piped) {
      const reader = createInterface({
        input: process.stdin,
        crlfDelay: Number.POSITIVE_INFINITY,
        signal: this.signal,
      });
      this.piped = { reader, lines: reader[Symbol.asyncIterator]() };
    }
    this.output.write(prompt);
    const { done, value } = await this.piped.lines.next();
    if (!done) this.output.write(`${printable(value)}\n`);
    return done ? undefined : value;
  }
}
