import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { hashOf } from "../files/hash";
import { writeFile } from "../files/write";
import type { StatePaths } from "./directory";

/** `null` when there is no such file. */
export function hashOfFile(path: string): string | null {
  return existsSync(path) ? hashOf(readFileSync(path)) : null;
}

/**
 * Keeps a file's present content for `abort`, and returns its hash. Contents stay out of the journal itself, and
 * from other users, because a file that holds a catalog can hold a token too.
 */
export function backUp({ backups }: StatePaths, path: string): string | null {
  if (!existsSync(path)) return null;
  const content = readFileSync(path);
  const hash = hashOf(content);
  mkdirSync(backups, { recursive: true, mode: 0o700 });
  if (!existsSync(join(backups, hash))) writeFile(join(backups, hash), content);
  return hash;
}

export function readBackup({ backups }: StatePaths, hash: string): Buffer | undefined {
  const path = join(backups, hash);
  return hashOfFile(path) === hash ? readFileSync(path) : undefined;
}
