import { gzipSync } from "node:zlib";
import { toBytes } from "./files.mjs";

const BLOCK = 512;

/** Packs `{ "relative/path": content }` as a package tarball, without the second that `npm pack` takes to start. */
export function tarball(tree) {
  const blocks = Object.entries(tree).flatMap(([path, content]) => {
    const bytes = toBytes(content);
    return [header(`package/${path}`, bytes.length), bytes, Buffer.alloc((BLOCK - (bytes.length % BLOCK)) % BLOCK)];
  });
  return gzipSync(Buffer.concat([...blocks, Buffer.alloc(2 * BLOCK)]));
}

function header(path, size) {
  if (Buffer.byteLength(path) > 100) throw new Error(`${path} is too long for a ustar header.`);
  const octal = (value, width) => `${value.toString(8).padStart(width - 1, "0")}\0`;
  const block = Buffer.alloc(BLOCK);
  block.write(path, 0);
  block.write(octal(0o644, 8) + octal(0, 8) + octal(0, 8) + octal(size, 12) + octal(499162500, 12), 100);
  block.write("        0", 148);
  block.write("ustar\x0000", 257);
  const checksum = block.reduce((sum, byte) => sum + byte);
  block.write(octal(checksum, 8), 148);
  return block;
}
