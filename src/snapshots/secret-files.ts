import { existsSync, readFileSync, statSync } from "node:fs";
import { basename } from "node:path";
import { secretIn } from "../files/secrets";

const LARGEST_SEARCHED = 1024 * 1024;

export function looksSecret(path: string): boolean {
  const stats = existsSync(path) ? statSync(path) : undefined;
  const content = stats?.isFile() && stats.size <= LARGEST_SEARCHED ? readFileSync(path) : Buffer.alloc(0);
  return secretIn(basename(path), content) !== undefined;
}
