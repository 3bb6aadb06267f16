import { createHash } from "node:crypto";
import { gunzipSync } from "node:zlib";
import { parsed } from "./settings/settings";

const BLOCK = 512;

export function shasumOf(tarball: Buffer): string {
  return createHash("sha1").update(tarball).digest("hex");
}

/**
 * The files in a tarball, to compare by: its bytes also depend on the compressor, on file times and, in a manifest
 * that the packer rewrites, on the order of keys. Gives `undefined` when it cannot be read.
 */
export function contentOf(tarball: Buffer): ReadonlyMap<string, unknown> | undefined {
  try {
    return filesIn(gunzipSync(tarball));
  } catch {
    return undefined;
  }
}

function filesIn(archive: Buffer): Map<string, unknown> {
  const files = new Map<string, unknown>();
  let longPath: string | undefined;
  for (let at = 0; at + BLOCK <= archive.length && archive[at] !== 0; ) {
    const field = (start: number, size: number): string => textOf(archive.subarray(at + start, at + start + size));
    const size = Number.parseInt(field(124, 12), 8);
    if (!(size >= 0)) throw new RangeError("Not a tar archive.");
    const body = archive.subarray(at + BLOCK, at + BLOCK + size);
    const type = field(156, 1);
    if (type === "" || type === "0") {
      const packed = longPath ?? [field(345, 155), field(0, 100)].filter(Boolean).join("/");
      const path = packed.slice(packed.indexOf("/") + 1);
      files.set(path, path === "package.json" ? (parsed(body.toString()) ?? body) : body);
    }
    // A path too long for its header comes in an entry of its own, just before: POSIX's `x` or GNU's `L`.
    if (type === "x") longPath = /^\d+ path=(.*)$/m.exec(body.toString())?.[1];
    else longPath = type === "L" ? textOf(body) : undefined;
    at += BLOCK * (1 + Math.ceil(size / BLOCK));
  }
  return files;
}

function textOf(bytes: Buffer): string {
  return bytes.toString().replace(/\0.*/s, "");
}
