import { createHash } from "node:crypto";
import { gunzipSync, gzipSync } from "node:zlib";
import { parsed, type Values, valuesOf } from "../managers/values";

export interface Tarball {
  /** By path below the top directory, with forward slashes. A file's size is the length of its content. */
  readonly files: ReadonlyMap<string, Buffer>;
  readonly executables: ReadonlySet<string>;
  /** In bytes, compressed. */
  readonly size: number;
  readonly manifest: Values;
  readonly integrity: string;
  readonly shasum: string;
}

const BLOCK = 512;

/** Gives `undefined` for what is no gzipped tar archive with a manifest. */
export function readTarball(bytes: Buffer): Tarball | undefined {
  let contents: Pick<Tarball, "files" | "executables">;
  try {
    contents = contentsOf(gunzipSync(bytes));
  } catch {
    return undefined;
  }
  const manifest = parsed(contents.files.get("package.json")?.toString() ?? "");
  if (typeof manifest !== "object" || manifest === null) return undefined;
  return {
    ...contents,
    size: bytes.length,
    manifest: valuesOf(manifest),
    integrity: `sha512-${createHash("sha512").update(bytes).digest("base64")}`,
    shasum: createHash("sha1").update(bytes).digest("hex"),
  };
}

/** The same tarball with another version in its manifest. */
export function withVersion(bytes: Buffer, version: string): Buffer {
  const archive = gunzipSync(bytes);
  const old = contentsOf(archive).files.get("package.json");
  if (!old) return bytes;
  const start = old.byteOffset - archive.byteOffset;
  const body = Buffer.from(JSON.stringify({ ...valuesOf(parsed(old.toString())), version }, null, 2));
  const header = Buffer.from(archive.subarray(start - BLOCK, start));
  const octal = (value: number, digits: number): string => `${value.toString(8).padStart(digits, "0")}\0`;
  header.write(octal(body.length, 11), 124);
  // The checksum counts its own field as spaces.
  header.fill(" ", 148, 156);
  header.write(
    octal(
      header.reduce((sum, byte) => sum + byte, 0),
      6,
    ),
    148,
  );
  const padded = (size: number): number => BLOCK * Math.ceil(size / BLOCK);
  const entry = Buffer.concat([header, body], BLOCK + padded(body.length));
  return gzipSync(
    Buffer.concat([archive.subarray(0, start - BLOCK), entry, archive.subarray(start + padded(old.length))]),
  );
}

function contentsOf(archive: Buffer): Pick<Tarball, "files" | "executables"> {
  const files = new Map<string, Buffer>();
  const executables = new Set<string>();
  const belowTop = (path: string): string => path.replace(/^(\.\/)?[^/]*\/(\.\/)?/, "");
  let longPath: string | undefined;
  for (let at = 0; at + BLOCK <= archive.length && archive[at] !== 0; ) {
    const field = (start: number, size: number): string => textOf(archive.subarray(at + start, at + start + size));
    const size = Number.parseInt(field(124, 12), 8);
    if (!(size >= 0) || at + BLOCK + size > archive.length) throw new RangeError("Not a tar archive.");
    const body = archive.subarray(at + BLOCK, at + BLOCK + size);
    const type = field(156, 1);
    // A hard link is left out, as package managers do not unpack one.
    if (type === "" || type === "0") {
      const path = belowTop(longPath ?? [field(345, 155), field(0, 100)].filter(Boolean).join("/"));
      files.set(path, body);
      if (Number.parseInt(field(100, 8), 8) & 0o111) executables.add(path);
    }
    // A path too long for its header comes in an entry of its own, just before: POSIX's `x` or GNU's `L`.
    if (type === "x") longPath = /^\d+ path=(.*)$/m.exec(body.toString())?.[1];
    else longPath = type === "L" ? textOf(body) : undefined;
    at += BLOCK * (1 + Math.ceil(size / BLOCK));
  }
  return { files, executables };
}

function textOf(bytes: Buffer): string {
  return bytes.toString().replace(/\0.*/s, "");
}
