import {
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

export const PROJECT = fileURLToPath(new URL("../..", import.meta.url));

export function temporaryDirectory(purpose) {
  return realpathSync(mkdtempSync(join(tmpdir(), `propagate-${purpose}-`)));
}

export function remove(path) {
  rmSync(path, { recursive: true, force: true, maxRetries: 5 });
}

/** Strings and buffers stand as they are; anything else becomes JSON. */
export function toBytes(content) {
  const isRaw = typeof content === "string" || content instanceof Uint8Array;
  return Buffer.from(isRaw ? content : `${JSON.stringify(content, null, 2)}\n`);
}

/** Writes `{ "relative/path": content }`. A file that starts with `#!` is made executable. */
export function writeTree(directory, tree) {
  for (const [path, content] of Object.entries(tree)) {
    const file = join(directory, path);
    const bytes = toBytes(content);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, bytes, { mode: bytes.toString("latin1", 0, 2) === "#!" ? 0o755 : 0o644 });
  }
}

/** Every entry under a directory, as `{ "relative/path": "mode bytes" }`, so that equal snapshots mean equal trees. */
export function snapshot(directory, { ignore = [".git"] } = {}) {
  const entries = {};
  const visit = (parent) => {
    for (const name of readdirSync(join(directory, parent)).sort()) {
      if (ignore.includes(name)) continue;
      const path = parent + name;
      const file = join(directory, path);
      const stats = lstatSync(file);
      if (stats.isSymbolicLink()) entries[path] = `-> ${readlinkSync(file)}`;
      else if (stats.isFile()) entries[path] = `${(stats.mode & 0o777).toString(8)} ${readFileSync(file, "latin1")}`;
      else {
        entries[path] = "directory";
        visit(`${path}/`);
      }
    }
  };
  visit("");
  return entries;
}
