import { expect, test } from "vitest";
import { CHEAP_INSTALL, killThroughout, releasesOf } from "../../support/crash.mjs";
import { useRegistry } from "../../support/index.mjs";
import { PAIR, usePublishedFamily } from "../../support/runs.mjs";

const registry = useRegistry();

test.each(["before", "after"])("a run that is killed just %s each record uploads every package once", async (when) => {
  const { tree, command } = CHEAP_INSTALL;
  const { sandbox, proxy } = await usePublishedFamily(registry, PAIR, {
    git: true,
    tree,
    commands: { install: command },
  });
  const kills = await killThroughout(sandbox, when);
  expect(proxy.uploads().map(({ specifier }) => specifier)).toEqual(releasesOf(PAIR));
  expect((await registry.manifest("app", "1.0.1")).dependencies).toEqual({ core: "^1.0.1" });
  expect(kills).toEqual(expect.arrayContaining(["0 pack done", "0 upload started", "1 upload done", "1 push started"]));
});
