import { expect, test } from "vitest";
import { killThroughout, RELEASES } from "../../support/crash.mjs";
import { changeCode, load, useRegistry } from "../../support/index.mjs";
import { expectSettled } from "../../support/releases.mjs";
import { CHAIN, usePublishedFamily } from "../../support/runs.mjs";

const registry = useRegistry();

test.each([
  ["build-first", "before", "1 update-lockfile started"],
  ["build-first", "after", "2 update-lockfile done"],
  ["together", "before", "1 promote done"],
  ["together", "after", "2 commit-ahead started"],
])("%s, killed just %s each record, uploads every package once", async (strategy, when, record) => {
  const options = { git: true, manager: "bun", lockfile: true, commands: { install: undefined }, config: { strategy } };
  const { sandbox, proxy } = await usePublishedFamily(registry, CHAIN, options);
  changeCode(sandbox, "core");
  const expectInstallable = async () => {
    const latest = await Promise.all(Object.keys(CHAIN).map(async (name) => (await registry.tags(name)).latest));
    expect(latest).toEqual(latest.toSorted().reverse());
  };

  const kills = await killThroughout(sandbox, when, { afterKill: expectInstallable });

  expect(kills).toContain(record);
  expect(proxy.accepted().sort()).toEqual(RELEASES.toSorted());
  for (const name of Object.keys(CHAIN)) expect(await registry.tags(name)).toEqual({ latest: "1.0.1" });
  await expectSettled(sandbox, "bun", "app");
  expect((await load(sandbox, "app")).dependencies.middle.dependencies.core.mark).toBe("fixed");
});
