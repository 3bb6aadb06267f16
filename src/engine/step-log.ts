import { appendFileSync, existsSync, mkdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { expected } from "../errors";
import { titleOf } from "../packages/package";
import { printableBlock } from "../text/printable";
import type { Session } from "./session";
import type { Job } from "./workflow";

/** The file that holds the output of every attempt at one step. */
export class StepLog {
  private readonly path: string;

  constructor(
    private readonly session: Session,
    directory: string,
    { ids, subject, step }: Job,
  ) {
    const title = titleOf(subject)
      .replace(/[^\w.-]+/g, "_")
      .replace(/^[_.]+/, "")
      .slice(0, 60);
    this.path = join(directory, `${ids[0]}-${title}-${step}.log`);
  }

  /** Returns the line as it may be shown: without secrets or escapes. */
  add(text: string): string {
    const line = printableBlock(this.session.redact(stripVTControlCharacters(text)));
    try {
      mkdirSync(dirname(this.path), { recursive: true });
      appendFileSync(this.path, `${line}\n`);
    } catch (error) {
      this.session.stop(expected(error));
    }
    return line;
  }

  read(): string {
    return existsSync(this.path) ? readFileSync(this.path, "utf8") : "";
  }

  pathIfWritten(): string | null {
    return existsSync(this.path) ? this.path : null;
  }
}
