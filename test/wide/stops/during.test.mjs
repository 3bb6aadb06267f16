// An edit that is made while a step runs, and so looks like that step's output.
import { expect, test } from "vitest";
import { useRegistry } from "../../support/index.mjs";
import { at, once } from "../../support/points.mjs";
import { expectExit, ledger, PUBLISH } from "../../support/runs.mjs";
import { atPushedTag, publishedFiles } from "../../support/shipped.mjs";
import { RELEASE, useCheapStory, useStory } from "./story.mjs";

const registry = useRegistry();
const NOTE = "a note of mine";
const CORE = { core: { description: "old", tree: { ".gitignore": "dist/\n", "src/index.js": "old\n" } } };
const build = "mkdir -p dist && cp src/index.js dist";

test("a fix that is saved during a failing test is built on resume", async () => {
  const commands = { build, test: `${at("test")} && grep -q fixed dist/index.js` };
  const { sandbox, stop, end } = await useCheapStory(CORE, { commands });
  once(sandbox, "core", "test", "echo fixed > src/index.js");
  await stop();
  await end("resume");
  expect(atPushedTag(sandbox, "core", "src/index.js")).toBe("fixed");
});

test("the first edit during the tests is built, although a hook has changed that file before", async () => {
  const commands = { build, test: at("test"), publish: `${PUBLISH} && cat dist/index.js > "$HOME/shipped"` };
  const { sandbox, run } = await useCheapStory(CORE, { commands });
  const hook = `#!/bin/sh\ngrep -q raw src/index.js || exit 0\necho pretty > src/index.js && git add src/index.js
mkdir -p "$HOME/points" && echo "echo edited > src/index.js" > "$HOME/points/core-test"\n`;
  sandbox.write({ ".git/hooks/pre-commit": hook, "src/index.js": "raw\n" }, "core");
  expectExit(await run(RELEASE), 0);
  expect([ledger(sandbox, "shipped"), atPushedTag(sandbox, "core", "src/index.js")]).toEqual([["edited"], "edited"]);
});

test("an edit to the manifest during the install outlasts abort", async () => {
  const commands = { install: at("install"), build: "false" };
  const { sandbox, stop, end, expectSafe } = await useCheapStory(CORE, { commands });
  once(sandbox, "core", "install", `edited=$(sed 's/"old"/"${NOTE}"/' package.json) && echo "$edited" > package.json`);
  await stop();
  expect(sandbox.read("core/package.json")).toContain(NOTE);
  await end("abort");
  expectSafe(NOTE);
});

test("an edit during the install that the build overwrites gets a copy", async () => {
  const commands = { install: at("install"), build: "echo generated > src/index.js" };
  const { sandbox, run, copiesOf } = await useCheapStory(CORE, { commands });
  once(sandbox, "core", "install", `echo "${NOTE}" >> src/index.js`);
  expectExit(await run(RELEASE), 0);
  expect(copiesOf(NOTE)).toHaveLength(1);
});

test("stepwise: an edit during packing reaches the tag, also where postpublish may restore files", async () => {
  const scripts = { prepack: at("prepack"), postpublish: 'cp src/index.js "$HOME"' };
  const core = { main: "src/index.js", scripts, tree: { "src/index.js": "old\n" } };
  const { sandbox, run } = await useStory(registry, "stepwise", { core });
  once(sandbox, "core", "prepack", `printf "${NOTE}" > src/index.js`);
  expectExit(await run(RELEASE), 0);
  const published = await publishedFiles(registry, "core");
  expect([published["src/index.js"], atPushedTag(sandbox, "core", "src/index.js")]).toEqual([NOTE, NOTE]);
});

test("an edit during the second install stops the run, and then goes into both the tag and the tarball", async () => {
  const app = { dependencies: { core: "^1.0.0" }, lockfile: true, tree: { "extra.js": "old\n" } };
  const options = { commands: { install: undefined } };
  const { sandbox, proxy, stop, end } = await useStory(registry, "build-first", { core: {}, app }, options);
  const journal = ".propagate/journal.jsonl";
  proxy.answer(() => {
    if (sandbox.exists(journal) && sandbox.read(journal).includes('"task":"update-lockfile","status":"started"'))
      sandbox.write({ "app/extra.js": NOTE });
  });
  expect((await stop()).output).toContain("extra.js");
  await end("resume");
  const published = await publishedFiles(registry, "app");
  expect([published["extra.js"], atPushedTag(sandbox, "app", "extra.js")]).toEqual([NOTE, NOTE]);
});
