// `npm run docs` brings the pages up to date.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parseConfig } from "../../src/config/read";
import { comparable, EXAMPLE_PAGES, setUpExamples, withRealOutput } from "../demo/examples.mjs";
import { PROJECT, useRegistry, useSandbox } from "../support/index.mjs";

const registry = useRegistry();
const read = (file) => readFileSync(join(PROJECT, file), "utf8");

async function useExamples() {
  const sandbox = await useSandbox({ registry });
  await setUpExamples(sandbox);
  return sandbox;
}

test.each(EXAMPLE_PAGES)("the commands in %s print what it shows", async (page) => {
  expect(read(page)).toMatch(/^```console\n\$ /m);
  expect(comparable(await withRealOutput(await useExamples(), read(page)))).toBe(comparable(read(page)));
});

test("the README's settings are valid", () => {
  const { config, warnings } = parseConfig(/```jsonc\n(.*?)```/s.exec(read("README.md"))[1], "README.md");
  expect([config.packages.printer.delivery, warnings]).toEqual(["pull-request", []]);
});

test("the README's two commands release the family", async () => {
  const sandbox = await useExamples();
  const commands = read("README.md").match(/^propagate .*?(?= +#)/gm);
  expect(commands).toHaveLength(2);
  for (const command of commands) await sandbox.exec("sh", ["-c", command], { input: "all\n" });
  expect((await registry.manifest("printer", "2.0.1")).dependencies).toEqual({ parser: "^1.4.3" });
});

test.each(["README.md", "CONTRIBUTING.md", "docs/performance.md", ".github/workflows/test.yml"])(
  "each script that %s names is in the manifest",
  (page) => {
    const named = read(page).match(/(?<=npm run )[\w:]+/g);
    expect(Object.keys(JSON.parse(read("package.json")).scripts)).toEqual(expect.arrayContaining(named));
  },
);
