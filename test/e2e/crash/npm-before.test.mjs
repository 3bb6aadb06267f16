import { expect, test } from "vitest";
import { useRegistry } from "../../support/index.mjs";
import { killThroughout } from "./crash.mjs";

const registry = useRegistry();

test("a run that is killed just before each of its records uploads every package once", async () => {
  const kills = await killThroughout(registry, "before");
  expect(kills).toHaveLength(35);
  expect(kills).toEqual(expect.arrayContaining(["0 publish started", "1 publish sent", "2 publish done"]));
});
