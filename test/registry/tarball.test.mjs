import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { abridged } from "../../src/checks/comparison";
import { inspectTarball } from "../../src/checks/tarball";
import { readOutline, readTarball, readTarballAt } from "../../src/registry/tarball";
import { remove, temporaryDirectory } from "../support/files.mjs";
import { tarball } from "../support/tarball.mjs";

const manifest = { name: "core", version: "1.0.0" };
const large = randomBytes(700_001);
const whole = tarball({ "data.bin": large, empty: "", "package.json": manifest, "index.js": "1" });
const archive = gunzipSync(whole);

function saved(bytes) {
  const directory = temporaryDirectory("tarball");
  onTestFinished(() => remove(directory));
  writeFileSync(join(directory, "package.tgz"), bytes);
  return join(directory, "package.tgz");
}

test.each([
  ["a manifest behind a large file", whole],
  ["two gzip members", Buffer.concat([gzipSync(archive.subarray(0, 600_000)), gzipSync(archive.subarray(600_000))])],
  ["no closing blocks", gzipSync(archive.subarray(0, -1024))],
])("all readings agree on %s", async (_, bytes) => {
  const paths = ["data.bin", "empty", "package.json", "index.js"];
  const { files, integrity, shasum, size } = readTarball(bytes);
  const inPieces = await readTarballAt(saved(bytes));

  expect([...files.keys()]).toEqual(paths);
  expect(files.get("data.bin").equals(large)).toBe(true);
  for (const [path, content] of files) expect(inPieces.files.get(path).equals(content), path).toBe(true);
  expect(inPieces).toMatchObject({ manifest, integrity, shasum, size });
  const outline = await readOutline(saved(bytes));
  expect({ ...outline, paths: [...outline.files.keys()] }).toMatchObject({ paths, manifest, integrity, shasum });
});

test("an outline has a manifest that spans several pieces of the stream", async () => {
  const long = { ...manifest, description: large.toString("hex") };
  expect((await readOutline(saved(tarball({ "package.json": long })))).manifest).toEqual(long);
});

test.each([
  ["no bytes", Buffer.alloc(0)],
  ["text", Buffer.from("text")],
  ["a cut-off download", whole.subarray(0, -100)],
  ["an archive that ends inside a file", gzipSync(archive.subarray(0, 5000))],
  ["an archive without a manifest", tarball({ "index.js": "" })],
])("neither reading takes %s", async (_, bytes) => {
  expect([readTarball(bytes), await readOutline(saved(bytes))]).toEqual([undefined, undefined]);
});

test("an abridged release lets go of its archive, and gives the same findings", () => {
  const filler = "// filler\n".repeat(1000);
  const tree = {
    "data.bin": large,
    "index.js": `${filler}-----BEGIN PRIVATE KEY-----\n${"A".repeat(64)}`,
    "CHANGELOG.md": `${filler}## 1.0.0`,
  };
  const previous = readTarball(tarball({ ...tree, "package.json": manifest }));
  const packed = readTarball(tarball({ ...tree, "package.json": { ...manifest, version: "1.0.1" } }));
  const facts = { name: "core", version: "1.0.1", packed, isFirst: false, existsOnDisk: () => true };
  const short = abridged(previous);

  for (const content of short.files.values()) expect(content.buffer.byteLength).toBeLessThan(large.length);
  expect(inspectTarball({ ...facts, previous: short })).toEqual({
    problems: [],
    warnings: [expect.stringContaining("CHANGELOG.md does not name 1.0.1")],
  });
});
