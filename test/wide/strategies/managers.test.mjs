import { expect, test } from "vitest";
import { expectNoTrace, filesOf, loadClone, refsOf, useWholeFamily } from "../../support/building-first.mjs";
import { changeCode, propagate, useRegistry } from "../../support/index.mjs";
import { CHAIN, expectExit, expectReleasedOnce, failsIn, ledger, mend } from "../../support/runs.mjs";

const registry = useRegistry();
const NAMES = Object.keys(CHAIN);
/** Notes which code of core each package was built against. */
const BUILD = `node -e 'let p = require("./index.js"); while (Object.keys(p.dependencies).length) p = Object.values(p.dependencies)[0]; console.log(process.env.PROPAGATE_NAME, p.mark)' >> "$HOME/builds"; ${failsIn("app")}`;

// Core installs nothing, so it has the fastest manager. Middle installs, packs and uploads with the one under test.
test.each([
  [["bun", "npm", "npm"], "build-first"],
  [["bun", "pnpm", "pnpm"], "together"],
  [["bun", "yarn1", "yarn1"], "build-first"],
  [["bun", "yarn4", "yarn4"], "together"],
  [["bun", "bun", "bun"], "build-first"],
])(
  "%j, %s: a failed build leaves nothing public, abort restores all, and the last fix goes out",
  async (managers, strategy) => {
    const family = Object.fromEntries(
      NAMES.map((name, at) => [name, { ...(at > 0 && CHAIN[name]), manager: managers[at] }]),
    );
    const { sandbox, proxy } = await useWholeFamily(registry, family, {
      config: { strategy, shellCommands: { build: BUILD } },
    });
    changeCode(sandbox, "core", "aborted");
    const [refs, files] = [refsOf(sandbox, NAMES), filesOf(sandbox)];
    const expectNothingPublic = () => expect([refsOf(sandbox, NAMES), proxy.uploads()]).toEqual([refs, []]);

    expectExit(await propagate(sandbox, ["core", "--yes"]), 1);
    expectNothingPublic();
    expectExit(await propagate(sandbox, ["abort"]), 0);
    expect(filesOf(sandbox)).toEqual(files);

    changeCode(sandbox, "core", "broken");
    expectExit(await propagate(sandbox, ["core", "--yes"]), 1);
    expectNothingPublic();
    changeCode(sandbox, "core", "fixed");
    mend(sandbox);
    expectExit(await propagate(sandbox, ["resume", "--yes"]), 0);

    expect(ledger(sandbox, "builds")).toEqual(
      ["aborted", "broken", "fixed"].flatMap((mark) => NAMES.map((name) => `${name} ${mark}`)),
    );
    expectReleasedOnce(sandbox, NAMES);
    for (const { manifest } of proxy.uploads()) expectNoTrace(sandbox, JSON.stringify(manifest));
    for (const isCold of [true, false]) {
      const app = await loadClone(sandbox, "app", managers[2], { isCold });
      expect(app.dependencies.middle.dependencies.core.mark).toBe("fixed");
    }
  },
);
