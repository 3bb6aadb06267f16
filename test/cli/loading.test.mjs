import { expect, test } from "vitest";
import { propagate } from "../support/index.mjs";
import { useExample } from "./helpers.mjs";

const LIST_MODULES = 'process.on("exit", () => console.error(Object.keys(require.cache).join("\\n")));';

test("a dry run loads none of the libraries that only a release needs", async () => {
  const sandbox = await useExample({ "list.cjs": LIST_MODULES, ".propagaterc": {} });

  const { code, stderr } = await propagate(sandbox, ["freddie", "--dry-run"], {
    env: { NODE_OPTIONS: "--require ./list.cjs" },
  });

  expect(code, stderr).toBe(0);
  expect(new Set(stderr.match(/(?<=node_modules\/)[^/]+/g))).toEqual(new Set(["commander", "picocolors"]));
});
