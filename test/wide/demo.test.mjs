import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { comparable } from "../demo/examples.mjs";
import { drawRun, PICTURE, textOf } from "../demo/picture.mjs";
import { PROJECT, useRegistry, useSandbox } from "../support/index.mjs";

const registry = useRegistry();

// It makes its own registry and sandbox.
test("the demo fails a build with nothing public, and then releases the fix", async () => {
  const { stdout } = await promisify(execFile)(process.execPath, [join(PROJECT, "test/demo/demo.mjs")]);
  expect(stdout).toMatch(/Nothing was published\..*freddie@1\.0\.5.*"Total: \$6"/s);
});

test("the README's picture shows what a run prints, as `npm run docs` draws it", async () => {
  const drawn = await drawRun(await useSandbox({ registry }));
  expect(comparable(textOf(drawn))).toBe(comparable(textOf(readFileSync(join(PROJECT, PICTURE), "utf8"))));
});
