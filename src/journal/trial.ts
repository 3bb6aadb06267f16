// What `--try` records beside an app, where a run from any root finds it. It is not in node_modules, which may be deleted.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as v from "valibot";
import { PropagateError } from "../errors";
import { removeFile } from "../files/remove";
import { writeFile } from "../files/write";
import { createStateDirectory, removeStateDirectoryIfEmpty, statePaths } from "./directory";
import { edit, listOf, text } from "./plan-schema";

const TRIED = "tried.json";
const BORROWED = "borrowed.json";
const APP = "trying.json";

const releases = listOf(v.object({ name: text, version: text }));

const borrowed = v.object({
  manager: v.picklist(["npm", "pnpm", "yarn", "yarn-berry", "bun"]),
  /** `file` is relative to the app's root, and `before` is in Base64. */
  files: listOf(v.object({ file: text, before: v.nullable(v.string()), modifiedAt: v.number() })),
  edits: listOf(edit),
  /** Texts by which a file is known to be as the trial's install wrote it. */
  traces: listOf(text),
});

/** The app's files as they were before an install that has not ended. */
export type Borrowed = v.InferOutput<typeof borrowed>;
type Releases = v.InferOutput<typeof releases>;

/** The versions whose installed files may not be the registry's. */
export function readTried(app: string): Releases {
  return read(app, TRIED, releases) ?? [];
}

export function triedFileOf(app: string): string {
  return join(statePaths(app).directory, TRIED);
}

export function writeTried(app: string, tried: Releases): void {
  write(app, TRIED, tried);
}

export function forgetTried(app: string): void {
  write(app, TRIED, undefined);
  // Only a directory with a place for locks can be removed safely.
  createStateDirectory(statePaths(app));
  removeStateDirectoryIfEmpty(statePaths(app));
}

export function readBorrowed(app: string): Borrowed | undefined {
  return read(app, BORROWED, borrowed);
}

export function writeBorrowed(app: string, record: Borrowed | undefined): void {
  write(app, BORROWED, record);
}

/** The app that a trial from this root is installing into. The scan need not find it. */
export function readTrying(root: string): string | undefined {
  return read(root, APP, text);
}

export function writeTrying(root: string, app: string | undefined): void {
  write(root, APP, app);
}

function read<T>(root: string, name: string, schema: v.GenericSchema<unknown, T>): T | undefined {
  const path = join(statePaths(root).directory, name);
  const content = existsSync(path) ? readFileSync(path, "utf8") : "";
  if (content === "") return undefined;
  const result = v.safeParse(v.pipe(v.string(), v.parseJson(), schema), content);
  if (result.success) return result.output;
  const hint = 'Check the manifest and the lockfile there with "git diff". Then delete that file, and node_modules.';
  throw new PropagateError("invalid-journal", `${path}, the record of a --try, is damaged.`, hint);
}

/** The caller holds that root's lock. `undefined` removes the record. */
function write(root: string, name: string, value: unknown): void {
  const path = join(statePaths(root).directory, name);
  if (value === undefined) {
    removeFile(path);
    return;
  }
  // A borrowed .npmrc may hold a token.
  writeFileSync(path, "", { flag: "a", mode: 0o600 });
  writeFile(path, JSON.stringify(value));
}
