// Version scripts run once, so what they have built must not ship after the source has changed.
import { expect, test } from "vitest";
import { commit, propagate, useRegistry } from "../../support/index.mjs";
import { inClone, merge } from "../../support/reviews.mjs";
import { expectExit } from "../../support/runs.mjs";
import { atPushedTag, BUILD, built, expectShipped, remoteRefs, useShippingFamily } from "../../support/shipped.mjs";

const registry = useRegistry();
const RELEASE = ["core", "--yes"];
const RESUME = ["resume", "--yes"];
const STALE = "Its version scripts wrote dist/index.js before its source changed";

async function fixedAfterFailure(core) {
  const commands = { test: "grep -q fixed src/index.js" };
  const { sandbox } = await useShippingFamily(registry, { core }, { commands });
  expectExit(await propagate(sandbox, RELEASE), 1);
  sandbox.write({ "core/src/index.js": "fixed" });
  return sandbox;
}

test("a bundle from before a fix stops the run until it is built again", async () => {
  const tree = { "src/index.js": "broken", "dist/index.js": "old" };
  const sandbox = await fixedAfterFailure({
    main: "dist/index.js",
    scripts: { version: `${BUILD} && git add dist` },
    tree,
  });
  const refs = remoteRefs(sandbox, "core");
  for (const _ of ["at first", "and again"]) expect((await propagate(sandbox, RESUME)).stderr).toContain(STALE);
  expect(remoteRefs(sandbox, "core")).toBe(refs);
  sandbox.write({ "core/dist/index.js": "fixed" });
  expectExit(await propagate(sandbox, RESUME), 0);
  await expectShipped(sandbox, registry, "core", "fixed");
  expect(atPushedTag(sandbox, "core", "dist/index.js")).toBe("fixed");
});

test.each([
  ["the build", { build: "node -e 0 && cp src/index.js dist/index.js" }],
  ["prepack", { build: undefined, prepack: BUILD }],
])("a bundle that %s makes again only gets a notice", async (_, scripts) => {
  const sandbox = await fixedAfterFailure(built({ scripts: { preversion: BUILD, ...scripts } }));
  const result = await propagate(sandbox, RESUME);
  expectExit(result, 0);
  expect(result.output).toContain("its version scripts are not run again");
  await expectShipped(sandbox, registry, "core", "fixed");
});

test("a script that stamps the version into a tracked entry point does not stop the run, and stamps it once", async () => {
  const version = 'echo "// $npm_package_version" >> main.js';
  const tree = { "src/index.js": "broken", "main.js": "" };
  const sandbox = await fixedAfterFailure({ main: "main.js", scripts: { version }, tree });
  expectExit(await propagate(sandbox, RESUME), 0);
  expect(atPushedTag(sandbox, "core", "main.js")).toBe("// 1.0.1");
});

test("a script that only calls an incremental build does not stop the run", async () => {
  const build = "mkdir -p dist && cp src/index.js dist/part.js && test -e dist/index.js || echo > dist/index.js";
  const sandbox = await fixedAfterFailure(built({ scripts: { build, preversion: "bun run build" } }));
  expectExit(await propagate(sandbox, RESUME), 0);
});

test.each([
  ["stops the run if other changes came with it", "theirs"],
  ["ships if nothing else came with it", "original"],
])("a bundle from before a merge %s", async (_, source) => {
  const core = built({ scripts: { build: undefined, preversion: BUILD } });
  const { sandbox } = await useShippingFamily(registry, { core }, { config: { pollTimeout: 2 } });
  await propagate(sandbox, [...RELEASE, "--pull-request"]);
  if (source === "theirs")
    inClone(sandbox, "core", (_, clone) => commit(sandbox, clone, "Theirs", { "src/index.js": source }));
  merge(sandbox, "core", "squash");
  if (source === "theirs") {
    expect((await propagate(sandbox, RESUME)).stderr).toContain(STALE);
    sandbox.write({ "core/dist/index.js": source });
  }
  expectExit(await propagate(sandbox, RESUME), 0);
  await expectShipped(sandbox, registry, "core", source);
});
