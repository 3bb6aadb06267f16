// An entry stands for what is at a path: the SHA-256 of a file's content, followed by " x" if it is executable, or
// "link " and a link's target. `null` is no file.
import { lstatSync, readFileSync, readlinkSync, type Stats } from "node:fs";
import { hashOf } from "../files/hash";

const PLAIN_FILE = /^([\da-f]{64})( x)?$/;
const LINK = "link ";
/** A larger file is known by its size and time, and cannot be put back. */
const LARGEST_HASHED = 64 * 1024 * 1024;
/** A younger file could change again within one tick of the file system's clock, which some keep in whole seconds. */
const SETTLED_MS = { fine: 50, coarse: 2000 };

/** Reads entries, and hashes a file only when it may have changed. */
export class EntryReader {
  private readonly hashes = new Map<string, { readonly stamp: string; readonly hash: string }>();

  /** `keep` is given the content of a file, unless `isKept` knows its hash. */
  read(
    path: string,
    keeper?: { isKept(hash: string): boolean; keep(content: Buffer, id: string): void },
  ): string | null {
    const stats = statsOf(path);
    if (stats?.isSymbolicLink()) return LINK + readlinkSync(path);
    if (!stats?.isFile()) return null;
    const { size, mtimeMs, ctimeMs, ino, mode } = stats;
    if (size > LARGEST_HASHED) return `large ${size} ${mtimeMs}`;

    const [stamp, suffix] = [`${size} ${mtimeMs} ${ctimeMs} ${ino}`, mode & 0o100 ? " x" : ""];
    const known = this.hashes.get(path);
    if (known?.stamp === stamp && (keeper?.isKept(known.hash) ?? true)) return known.hash + suffix;

    const isSettled = Date.now() - ctimeMs > (ctimeMs % 10 === 0 ? SETTLED_MS.coarse : SETTLED_MS.fine);
    const content = contentAt(path);
    if (!content) return `unreadable ${stamp}`;
    const hash = hashOf(content);
    keeper?.keep(content, hash);
    if (isSettled) this.hashes.set(path, { stamp, hash });
    return hash + suffix;
  }
}

/** Nothing for an entry that is no plain file. */
export function hashIn(entry: string | null | undefined): string | undefined {
  return PLAIN_FILE.exec(entry ?? "")?.[1];
}

export function linkIn(entry: string | null | undefined): string | undefined {
  return entry?.startsWith(LINK) ? entry.slice(LINK.length) : undefined;
}

export function isExecutable(entry: string | null | undefined): boolean {
  return hashIn(entry) !== undefined && entry !== hashIn(entry);
}

/** Leaves the executable bit aside. */
export function isSameContent(one: string | null | undefined, other: string | null | undefined): boolean {
  return (hashIn(one) ?? one) === (hashIn(other) ?? other);
}

/** Follows a link. `null` when there is no such file. */
export function hashOfFile(path: string): string | null {
  const content = contentAt(path);
  return content ? hashOf(content) : null;
}

/** A tracked path can be gone in more ways than one: its directory may have become a file. */
export function statsOf(path: string): Stats | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

function contentAt(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch {
    return undefined;
  }
}
