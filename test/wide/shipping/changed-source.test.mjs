// Work whose input has changed is done again, and the tag, the commit and the tarball agree.
import { expect, test } from "vitest";
import { propagate, repositoryState, startPropagate, useRegistry } from "../../support/index.mjs";
import { expectExit, failsIn, ledger, mend, PAIR } from "../../support/runs.mjs";
import {
  BUILD,
  built,
  expectShipped,
  FAILING_HOOK,
  publishedFiles,
  useShippingFamily,
} from "../../support/shipped.mjs";

const registry = useRegistry();
const RELEASE = ["core", "--yes"];
const RESUME = ["resume", "--yes"];
const COUNTED = `${BUILD} && echo built >> "$HOME/builds"`;

test.each([
  ["the test", { commands: { test: failsIn("core") } }],
  ["a pre-commit hook", { hook: "pre-commit" }],
  ["prepublishOnly", { scripts: { prepublishOnly: failsIn("core") } }],
  ["a pre-push hook", { hook: "pre-push" }],
])("after %s fails, a fix before resume is built, tagged and published", async (_, { hook, scripts, commands }) => {
  const { sandbox } = await useShippingFamily(registry, { core: built({ scripts }) }, { commands });
  if (hook) sandbox.write({ [`core/.git/hooks/${hook}`]: FAILING_HOOK });
  expectExit(await propagate(sandbox, RELEASE), 1);
  sandbox.write({ "core/src/index.js": "fixed" });
  mend(sandbox);

  const result = await propagate(sandbox, RESUME);

  expectExit(result, 0);
  expect(result.stdout).toContain("core: src/index.js changed");
  await expectShipped(sandbox, registry, "core", "fixed");
  expect(repositoryState(sandbox, "core")).toMatchObject({
    clean: true,
    subjects: ["chore: release core 1.0.1", "Start"],
  });
});

test("a fix that the user commits takes the tag along, and without a change nothing is built again", async () => {
  const { sandbox } = await useShippingFamily(registry, { core: built({ scripts: { build: COUNTED } }) });
  sandbox.write({ "core/.git/hooks/pre-push": FAILING_HOOK });
  expectExit(await propagate(sandbox, RELEASE), 1);
  expectExit(await propagate(sandbox, RESUME), 1);
  expect(ledger(sandbox, "builds")).toHaveLength(1);

  sandbox.write({ "core/src/index.js": "fixed" });
  sandbox.git("core", "commit", "--quiet", "--all", "--message=Fix");
  mend(sandbox);
  expectExit(await propagate(sandbox, RESUME), 0);
  await expectShipped(sandbox, registry, "core", "fixed");
});

test.each([undefined, "git commit -qam Release && git tag v1.0.1 && git push -q origin main v1.0.1"])(
  "what a commit hook changes is built again, once and without a question (git command: %s)",
  async (git) => {
    const { sandbox } = await useShippingFamily(
      registry,
      { core: built({ scripts: { build: COUNTED } }) },
      { commands: { git } },
    );
    sandbox.write({ "core/.git/hooks/pre-commit": "#!/bin/sh\nprintf formatted > src/index.js\ngit add src\n" });
    expectExit(await propagate(sandbox, ["core"], { input: "y\ny\ny\ny\n" }), 0);
    await expectShipped(sandbox, registry, "core", "formatted");
    expect(ledger(sandbox, "builds")).toHaveLength(2);
  },
);

test("once the tag is pushed, other source is never published under it", async () => {
  const { sandbox, proxy } = await useShippingFamily(registry, { core: built() });
  proxy.fail(403, { match: ({ kind }) => kind === "upload" });
  expectExit(await propagate(sandbox, RELEASE), 1);
  sandbox.write({ "core/src/index.js": "too late" });
  const refused = await propagate(sandbox, RESUME);
  expectExit(refused, 1);
  expect(refused.stderr).toMatch(/src\/index.js.*the tag v1.0.1 is pushed[\s\S]*undo or stash/);
  expect(proxy.accepted()).toEqual([]);

  sandbox.git("core", "stash");
  expectExit(await propagate(sandbox, RESUME), 0);
  await expectShipped(sandbox, registry, "core", "original");
});

test("a dependent that is switched to a work branch during its poll stops the run", async () => {
  const { sandbox, proxy } = await useShippingFamily(registry, PAIR);
  proxy.hide({ match: "core" });
  const run = startPropagate(sandbox, RELEASE);
  await run.waitFor("waiting for core@1.0.1");
  await expect.poll(() => sandbox.readJson("app/package.json").version, { timeout: 60_000 }).toBe("1.0.1");
  sandbox.git("app", "checkout", "--quiet", "-b", "work");
  await proxy.reveal();
  const result = await run.exited;
  expectExit(result, 1);
  expect(result.stderr).toContain("app is on the branch work, but its release began on main");
  expect([proxy.accepted(), repositoryState(sandbox, "app").remoteTags]).toEqual([["core@1.0.1"], ["v1.0.0"]]);
});

test("outside a repository a change is built again too", async () => {
  const { sandbox, proxy } = await useShippingFamily(
    registry,
    { core: built({ scripts: { build: COUNTED } }) },
    { git: false },
  );
  proxy.fail(403, { match: ({ kind }) => kind === "upload" });
  expectExit(await propagate(sandbox, RELEASE), 1);
  sandbox.write({ "core/src/index.js": "fixed" });
  expectExit(await propagate(sandbox, RESUME), 0);
  expect(await publishedFiles(registry, "core")).toMatchObject({ "src/index.js": "fixed", "dist/index.js": "fixed" });
});
