import { expect, test } from "vitest";
import { refsOf, useWholeFamily } from "../../support/building-first.mjs";
import { changeCode, load, manage, propagate, useRegistry } from "../../support/index.mjs";
import { allAt, stateOf, TAKEN_BACK, useBadRelease } from "../../support/rollback.mjs";
import { CHAIN, expectExit, jsonLines, PAIR } from "../../support/runs.mjs";
import { useStagedFamily, WITH_PASSKEY } from "../../support/staged.mjs";
import { mockStaging } from "../../support/staging.mjs";

const registry = useRegistry();

/** What someone with no lockfile and no cache gets of core, through app. */
async function coreOfStranger(sandbox, manager, range, place) {
  const directory = `../stranger-${manager}-${place}`;
  sandbox.write({ "package.json": { dependencies: { app: range } } }, directory);
  const cache = sandbox.path(`${directory}-cache`);
  const env = { npm_config_cache: cache, XDG_CACHE_HOME: cache };
  await manage(sandbox, manager, "install", directory, { env });
  const { version, mark } = (await load(sandbox, directory, "app")).dependencies.middle.dependencies.core;
  return `${version} ${mark}`;
}

test("after a rollback a stranger installs the old code with npm and pnpm, and after the next release the fix", async () => {
  const { sandbox } = await useWholeFamily(registry, CHAIN, { config: { strategy: "stepwise" } });
  const names = Object.keys(CHAIN);
  changeCode(sandbox, "core", "broken");
  expectExit(await propagate(sandbox, ["core", "--yes"]), 0);
  expect(await coreOfStranger(sandbox, "pnpm", "^1.0.0", "before")).toBe("1.0.1 broken");
  const files = [refsOf(sandbox, names), sandbox.snapshot()];

  expectExit(await propagate(sandbox, ["core@1.0.1", "--rollback", "--yes"]), 0);
  expect(await stateOf(registry, names)).toEqual(allAt(TAKEN_BACK));
  expect([refsOf(sandbox, names), sandbox.snapshot()]).toEqual(files);
  for (const manager of ["npm", "pnpm"])
    for (const [at, range] of ["latest", "^1.0.0"].entries())
      expect(await coreOfStranger(sandbox, manager, range, at)).toBe("1.0.0 original");

  const alone = await propagate(sandbox, ["middle"], { input: "q\n" });
  expect(alone.stdout).toContain(
    "middle has core ^1.0.1 in its dependencies, which is met only by what was taken back",
  );

  changeCode(sandbox, "core", "fixed");
  const fix = await propagate(sandbox, ["core", "--yes"]);
  expectExit(fix, 0);
  expect(fix.output).not.toContain("taken back");
  expect(await stateOf(registry, names)).toEqual(allAt("1.0.2, not 1.0.1"));
  expect(await coreOfStranger(sandbox, "npm", "^1.0.0", "after")).toBe("1.0.2 fixed");
});

test.each(["together", "staged"])(
  "the next release becomes latest under %s, and is compared with the last good one",
  async (strategy) => {
    const { sandbox } = await useStagedFamily(registry, PAIR, { config: { strategy } });
    sandbox.write({ "stray.js": "" }, "core");
    sandbox.git("core", "add", "stray.js");
    expectExit(await propagate(sandbox, ["core", ...WITH_PASSKEY]), 0);
    expectExit(await propagate(sandbox, ["core@1.0.1", "--rollback", ...WITH_PASSKEY]), 0);

    changeCode(sandbox, "core", "mended");
    const next = await propagate(sandbox, ["core", "--json", ...WITH_PASSKEY]);
    expectExit(next, 0);
    expect(jsonLines(next.stdout).find(({ type }) => type === "ready").updates[0].tarball.newFiles).toEqual([
      "stray.js",
    ]);
    expect(await stateOf(registry, ["core", "app"])).toEqual(allAt("1.0.2, not 1.0.1", ["core", "app"]));
  },
);

test("a fix that a job has staged is approved after a rollback", async () => {
  const { sandbox, proxy, rollBack, state } = await useBadRelease(registry, { core: "1.0.0" });
  const staging = mockStaging(proxy);
  expectExit(await rollBack(), 0);
  await staging.stage({ name: "core", version: "1.0.2" }, { tree: { "index.js": "" } });
  expectExit(await propagate(sandbox, ["--approve", "--yes"]), 0);
  expect(await state()).toEqual({ core: "1.0.2, not 1.0.1" });
});
