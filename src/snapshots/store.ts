import { existsSync, mkdirSync, mkdtempSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as v from "valibot";
import { hashOf } from "../files/hash";
import { tryParse } from "../files/json";

/** Contents by their SHA-256. Only their owner may read them, as an untracked file or a catalog's file can hold a token. */
export class ContentStore {
  private readonly known = new Set<string>();

  constructor(readonly directory: string) {}

  /** With `flush` the content is on disk when this returns, as the only other copy may be overwritten next. */
  put(content: Buffer | string, { flush = false, id = hashOf(content) } = {}): string {
    if (this.known.has(id)) return id;
    if (this.known.size === 0) mkdirSync(this.directory, { recursive: true, mode: 0o700 });
    const path = join(this.directory, id);
    // A kill can leave a file half written.
    if (statSync(path, { throwIfNoEntry: false })?.size !== Buffer.byteLength(content))
      writeFileSync(path, content, { flush });
    this.known.add(id);
    return id;
  }

  /** Whether this process has stored it. */
  has(id: string): boolean {
    return this.known.has(id);
  }

  /** Nothing for a content that is missing or damaged. */
  get(id: string): Buffer | undefined {
    const content = this.read(id);
    return content && hashOf(content) === id ? content : undefined;
  }

  /** The same for data that fits a schema. */
  getJson<T>(id: string, schema: v.GenericSchema<unknown, T>): T | undefined {
    const parsed = v.safeParse(schema, tryParse(String(this.read(id))));
    return parsed.success ? parsed.output : undefined;
  }

  /** An empty directory beside the contents, which the caller removes. */
  scratch(): string {
    mkdirSync(this.directory, { recursive: true, mode: 0o700 });
    return mkdtempSync(join(this.directory, "scratch-"));
  }

  private read(id: string): Buffer | undefined {
    const path = join(this.directory, id);
    return existsSync(path) ? readFileSync(path) : undefined;
  }
}
