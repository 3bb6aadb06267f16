import { expect, test } from "vitest";
import { propagate, useRegistry } from "../../support/index.mjs";
import { expectExit } from "../../support/runs.mjs";
import { publishedFiles, useShippingFamily } from "../../support/shipped.mjs";

const registry = useRegistry();

test("a file that npm 12 leaves out for its global-ignore-file is not published", async () => {
  const family = { core: { tree: { "notes.private": "mine", "notes.txt": "ours" } } };
  const { sandbox } = await useShippingFamily(registry, family, { manager: "npm", toolchain: { npm: 12 } });
  sandbox.write({ npmignore: "*.private\n" }, sandbox.home);
  const env = { npm_config_global_ignore_file: `${sandbox.home}/npmignore` };
  expectExit(await propagate(sandbox, ["core", "--yes"], { env }), 0);
  const files = Object.keys(await publishedFiles(registry, "core"));
  expect(files.filter((file) => file.startsWith("notes"))).toEqual(["notes.txt"]);
});
