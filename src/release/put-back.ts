import { copyFileSync, existsSync, mkdirSync, rmdirSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { writeFile } from "../files/write";
import type { UndoContext } from "./undo";

/** An edit that the user made while a command ran cannot be told from that command's output. */
export function keepCopy({ paths, pathOf }: UndoContext, file: string): void {
  if (!existsSync(pathOf(file))) return;
  const copy = join(paths.undone, ...file.split("/").map((part) => (part === ".." ? "_" : part.replace(":", ""))));
  mkdirSync(dirname(copy), { recursive: true });
  copyFileSync(pathOf(file), copy);
}

export function putBack(path: string, content: Buffer | null): void {
  if (content) {
    mkdirSync(dirname(path), { recursive: true });
    writeFile(path, content);
    return;
  }
  rmSync(path);
  try {
    for (let directory = dirname(path); ; directory = dirname(directory)) rmdirSync(directory);
  } catch {
    // The first directory that is not empty ends the climb.
  }
}
