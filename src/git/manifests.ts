import { randomUUID } from "node:crypto";
import { PropagateError } from "../errors";
import type { JsonObject } from "../files/json";
import { parseManifest } from "../packages/manifest";
import type { Git } from "./git";

/** Nothing for a file that is not there, or is no manifest. */
export type StoredManifest = JsonObject | undefined;

export function manifestInCommit(git: Git, commit: string, path: string): Promise<StoredManifest> {
  return git.show(commit, path).then((text) => (text === undefined ? undefined : parsed(text)));
}

/** Reads manifests from git's store. All that are asked for at the same time are read by one process. */
export class StoredManifests {
  private readonly known = new Map<string, Promise<StoredManifest>>();
  private batch: { readonly names: string[]; readonly read: Promise<StoredManifest[]> } | undefined;

  constructor(private readonly git: Git) {}

  /** `name` is the id of a file's content, or `<commit>:<path>`. */
  async read(name: string | undefined): Promise<StoredManifest> {
    if (name === undefined || /[\r\n]/.test(name)) return undefined;
    const manifest = this.known.get(name) ?? this.enqueue(name);
    this.known.set(name, manifest);
    return manifest;
  }

  private async enqueue(name: string): Promise<StoredManifest> {
    const names: string[] = [];
    this.batch ??= { names, read: new Promise(setImmediate).then(() => this.readAll(names)) };
    const { names: waiting, read } = this.batch;
    const position = waiting.push(name) - 1;
    return (await read)[position];
  }

  private async readAll(names: readonly string[]): Promise<StoredManifest[]> {
    this.batch = undefined;
    // Git gives sizes in bytes, but the output is decoded. So each file is ended by git's answer to a name that cannot exist.
    const mark = randomUUID();
    const input = names.map((name) => `${name}\n${mark}\n`).join("");
    const answers = (await this.git.readWith(input, "cat-file", "--batch")).split(`${mark} missing\n`);
    return answers.map((answer) =>
      /^\w+ blob \d+\n/.test(answer) ? parsed(answer.slice(answer.indexOf("\n") + 1)) : undefined,
    );
  }
}

function parsed(text: string): StoredManifest {
  try {
    return parseManifest(text, "");
  } catch (error) {
    if (error instanceof PropagateError) return undefined;
    throw error;
  }
}
