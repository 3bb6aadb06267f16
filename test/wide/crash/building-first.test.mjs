import { expect, test } from "vitest";
import { killThroughout, releasesOf } from "../../support/crash.mjs";
import { changeCode, load, useRegistry } from "../../support/index.mjs";
import { expectSettled } from "../../support/releases.mjs";
import { CHAIN, PAIR, usePublishedFamily } from "../../support/runs.mjs";

const registry = useRegistry();

test.each([
  ["build-first", "before", "1 update-lockfile started", PAIR],
  ["build-first", "after", "2 update-lockfile done", CHAIN],
  ["together", "before", "1 promote done", PAIR],
  ["together", "after", "2 commit-ahead started", CHAIN],
])("%s, killed just %s each record, uploads every package once", async (strategy, when, record, family) => {
  const options = { git: true, manager: "bun", lockfile: true, commands: { install: undefined }, config: { strategy } };
  const { sandbox, proxy } = await usePublishedFamily(registry, family, options);
  changeCode(sandbox, "core");
  const expectInstallable = async () => {
    const latest = await Promise.all(Object.keys(family).map(async (name) => (await registry.tags(name)).latest));
    expect(latest).toEqual(latest.toSorted().reverse());
  };

  const kills = await killThroughout(sandbox, when, { afterKill: expectInstallable });

  expect(kills).toContain(record);
  expect(proxy.accepted().sort()).toEqual(releasesOf(family).sort());
  for (const name of Object.keys(family)) expect(await registry.tags(name)).toEqual({ latest: "1.0.1" });
  await expectSettled(sandbox, "bun", "app");
  const app = await load(sandbox, "app");
  expect((app.dependencies.middle ?? app).dependencies.core.mark).toBe("fixed");
});
