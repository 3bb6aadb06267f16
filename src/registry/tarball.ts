import { createHash } from "node:crypto";
import { closeSync, createReadStream, openSync, readSync, statSync } from "node:fs";
import { pipeline } from "node:stream/promises";
import { createGunzip, gunzipSync, gzipSync } from "node:zlib";
import { parsed, type Values, valuesOf } from "../managers/values";

export interface Hashes {
  readonly integrity: string;
  readonly shasum: string;
}

export interface Tarball extends Hashes {
  /** By path below the top directory, with forward slashes. A file's size is the length of its content. */
  readonly files: ReadonlyMap<string, Buffer>;
  readonly executables: ReadonlySet<string>;
  /** In bytes, compressed. */
  readonly size: number;
  readonly manifest: Values;
}

/** What can be known of a tarball without holding all its files. */
export interface Outline extends Hashes {
  /** Those that were not asked for are empty. */
  readonly files: ReadonlyMap<string, Buffer>;
  readonly manifest: Values;
}

/** The bytes that the parser takes next. It is given none of those that it does not `read`. */
interface Need {
  readonly size: number;
  readonly read: boolean;
}

type Contents = Pick<Tarball, "files" | "executables">;

const BLOCK = 512;
const MANIFEST = "package.json";
const NOTHING = Buffer.alloc(0);
const PIECE_BYTES = 64 * 1024;
/** Deflate cannot shrink anything further. */
const BEST_RATIO = 1032;
const LARGEST_CHUNK = 2 ** 31 - 1;

/** Gives `undefined` for what is no gzipped tar archive with a manifest. */
export function readTarball(bytes: Buffer): Tarball | undefined {
  let contents: Contents;
  try {
    contents = contentsOf(unzip(bytes));
  } catch {
    return undefined;
  }
  const manifest = manifestIn(contents);
  return manifest && { ...contents, ...hashesOf(bytes), size: bytes.length, manifest };
}

/** Like `readTarball`, but takes a piece at a time, so that only the unpacked files are ever in memory. */
export function readTarballAt(path: string): Promise<Tarball | undefined> {
  return readInPieces(path, () => true);
}

/** Holds the manifest, and the files that are wanted. */
export function readOutline(path: string, isWanted?: (path: string) => boolean): Promise<Outline | undefined> {
  return readInPieces(path, (file) => file === MANIFEST || Boolean(isWanted?.(file)));
}

/** Takes the bytes, or the path of their file. */
export function hashesOf(tarball: Buffer | string): Hashes {
  const [sha512, sha1] = [createHash("sha512"), createHash("sha1")];
  for (const piece of typeof tarball === "string" ? piecesOf(tarball) : [tarball]) {
    sha512.update(piece);
    sha1.update(piece);
  }
  return { integrity: `sha512-${sha512.digest("base64")}`, shasum: sha1.digest("hex") };
}

/** The same tarball with another version in its manifest. */
export function withVersion(bytes: Buffer, version: string): Buffer {
  const archive = unzip(bytes);
  const old = contentsOf(archive).files.get(MANIFEST);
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

async function readInPieces(path: string, isWanted: (path: string) => boolean): Promise<Tarball | undefined> {
  const facts = { ...hashesOf(path), size: statSync(path).size };
  const parser = parse(isWanted);
  let step = parser.next();
  let wanted: Buffer | undefined;
  let taken = 0;
  function take(piece: Buffer): void {
    for (let at = 0; !step.done; [wanted, taken] = [undefined, 0]) {
      const { size, read } = step.value;
      const part = piece.subarray(at, at + size - taken);
      wanted ??= read ? Buffer.allocUnsafe(size) : NOTHING;
      if (read) part.copy(wanted, taken);
      at += part.length;
      taken += part.length;
      if (taken < size) return;
      step = parser.next(wanted);
    }
  }
  try {
    await pipeline(createReadStream(path), createGunzip({ chunkSize: PIECE_BYTES }), async (pieces) => {
      for await (const piece of pieces) take(piece);
    });
    while (!step.done) step = parser.next(undefined);
  } catch {
    return undefined;
  }
  const manifest = manifestIn(step.value);
  return manifest && { ...step.value, ...facts, manifest };
}

/** Each piece is overwritten by the next. */
function* piecesOf(path: string): Generator<Buffer> {
  const [file, piece] = [openSync(path, "r"), Buffer.allocUnsafe(PIECE_BYTES)];
  try {
    for (let size = readSync(file, piece); size > 0; size = readSync(file, piece)) yield piece.subarray(0, size);
  } finally {
    closeSync(file);
  }
}

/** Unpacks into one buffer, of the size that the last four bytes state. Joining pieces would take twice the memory. */
function unzip(bytes: Buffer): Buffer {
  const size = Math.min(bytes.readUInt32LE(bytes.length - 4) + 1, bytes.length * BEST_RATIO, LARGEST_CHUNK);
  return gunzipSync(bytes, { chunkSize: Math.max(size, PIECE_BYTES) });
}

/** Each file is a view of the archive, and keeps all of it in memory. */
function contentsOf(archive: Buffer): Contents {
  const parser = parse(() => true);
  let step = parser.next();
  for (let at = 0; !step.done; ) {
    const end = at + step.value.size;
    step = parser.next(end <= archive.length ? archive.subarray(at, end) : undefined);
    at = end;
  }
  return step.value;
}

/** Is given the bytes that it asks for, or `undefined` past the archive's end. A file that is not wanted is left empty. */
function* parse(isWanted: (path: string) => boolean): Generator<Need, Contents, Buffer | undefined> {
  const files = new Map<string, Buffer>();
  const executables = new Set<string>();
  const belowTop = (path: string): string => path.replace(/^(\.\/)?[^/]*\/(\.\/)?/, "");
  let longPath: string | undefined;
  for (;;) {
    const header = yield { size: BLOCK, read: true };
    if (!header || header[0] === 0) return { files, executables };
    const field = (start: number, size: number): string => textOf(header.subarray(start, start + size));
    const [size, type] = [Number.parseInt(field(124, 12), 8), field(156, 1)];
    const path = belowTop(longPath ?? [field(345, 155), field(0, 100)].filter(Boolean).join("/"));
    // A hard link is left out, as package managers do not unpack one.
    const isFile = type === "" || type === "0";
    const body = size >= 0 ? yield { size, read: !isFile || isWanted(path) } : undefined;
    if (!body) throw new RangeError("Not a tar archive.");
    if (isFile) files.set(path, body);
    if (isFile && Number.parseInt(field(100, 8), 8) & 0o111) executables.add(path);
    // A path too long for its header comes in an entry of its own, just before: POSIX's `x` or GNU's `L`.
    if (type === "x") longPath = /^\d+ path=(.*)$/m.exec(body.toString())?.[1];
    else longPath = type === "L" ? textOf(body) : undefined;
    yield { size: (BLOCK - (size % BLOCK)) % BLOCK, read: false };
  }
}

function manifestIn({ files }: Contents): Values | undefined {
  const manifest = parsed(files.get(MANIFEST)?.toString() ?? "");
  return typeof manifest === "object" && manifest !== null ? valuesOf(manifest) : undefined;
}

function textOf(bytes: Buffer): string {
  return bytes.toString().replace(/\0.*/s, "");
}
