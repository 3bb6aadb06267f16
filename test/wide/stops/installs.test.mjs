// The second install of a run that builds first is for the lockfile, so a package without one has no use for it.
import { expect, test } from "vitest";
import { useRegistry } from "../../support/index.mjs";
import { at, timesAt } from "../../support/points.mjs";
import { expectExit, expectReleasedOnce } from "../../support/runs.mjs";
import { RELEASE, useStory } from "./story.mjs";

const registry = useRegistry();

test.each([
  ["build-first", "npm"],
  ["together", "bun"],
])("%s, %s: a package without a lockfile is installed once", async (strategy, manager) => {
  const app = { dependencies: { core: "^1.0.0" }, scripts: { postinstall: at("install") } };
  const options = { manager, commands: { install: undefined } };
  const { sandbox, run } = await useStory(registry, strategy, { core: {}, app }, options);
  expectExit(await run(RELEASE), 0);
  expect(timesAt(sandbox, "app", "install")).toBe(1);
  expect(sandbox.readJson("app/node_modules/core/package.json").version).toBe("1.0.1");
  expectReleasedOnce(sandbox, ["core", "app"]);
});
