// What others push and publish while a run is under way.
import { expect, test } from "vitest";
import { commit, remoteOf, startPropagate, useRegistry } from "../../support/index.mjs";
import { once } from "../../support/points.mjs";
import { inClone } from "../../support/reviews.mjs";
import { expectExit } from "../../support/runs.mjs";
import { atPushedTag, publishedFiles, remoteRefs } from "../../support/shipped.mjs";
import { FIX, isUpload, pair, RESUME, useStory } from "./story.mjs";

const registry = useRegistry();
const THEIRS = "Add a colleague's feature";

const pushTheirCommit = (sandbox, name) =>
  inClone(sandbox, name, (_, clone) => commit(sandbox, clone, THEIRS, { "src/theirs.js": "theirs" }));

const ACTS = {
  "publishes the version of": (_, name) => registry.seed({ name, version: "1.0.1" }),
  "pushes the tag of": (sandbox, name) => sandbox.git(remoteOf(sandbox, name), "tag", "v1.0.1", "main"),
  "pushes a commit to": pushTheirCommit,
};

const publicState = ({ sandbox, proxy }) => [remoteRefs(sandbox, "core"), remoteRefs(sandbox, "app"), proxy.uploads()];

test.each([
  ["build-first", "publishes the version of", "core"],
  ["build-first", "publishes the version of", "app"],
  ["together", "publishes the version of", "app"],
  ["stepwise", "publishes the version of", "app"],
  ["build-first", "pushes the tag of", "app"],
  ["together", "pushes a commit to", "app"],
])("%s: resume makes nothing public after a colleague %s %s", async (strategy, act, name) => {
  const story = await useStory(registry, strategy, pair());
  if (strategy === "stepwise") once(story.sandbox, "core", "build", "exit 3");
  await (strategy === "stepwise" ? story.stop() : story.stop(["core"], { input: "n\n" }));
  await ACTS[act](story.sandbox, name);
  const before = publicState(story);

  const result = await story.run(RESUME);
  expect(publicState(story)).toEqual(before);
  expectExit(result, 1);
  expect(result.stderr).toContain(name);
});

test.each([
  ["build-first", "publishes the version of"],
  ["together", "pushes the tag of"],
])("%s: a yes makes nothing public if, during the question, a colleague %s a dependent", async (strategy, act) => {
  const story = await useStory(registry, strategy, pair());
  const run = startPropagate(story.sandbox, ["core"]);
  await run.waitFor("[y]es");
  await ACTS[act](story.sandbox, "app");
  const before = publicState(story);

  run.end("y\n");
  const result = await run.exited;
  expect(publicState(story)).toEqual(before);
  expectExit(result, 1);
  expect(result.stderr).toContain("app");
});

test.each([
  ["core", "--rebase"],
  ["core", "--no-rebase"],
  ["app", "--rebase"],
])("together: a commit that reaches %s after its upload is unreleased after git pull %s", async (name, how) => {
  const installed = name === "app" ? { lockfile: true, commands: { install: undefined } } : {};
  const { sandbox, proxy, run, stop } = await useStory(registry, "together", pair(), installed);
  const remote = remoteOf(sandbox, name);
  const start = sandbox.git(name, "rev-parse", "HEAD");
  sandbox.write({ "core/src/index.js": FIX });
  proxy.answer((request) => {
    if (isUpload(request) && request.name === name) pushTheirCommit(sandbox, name);
  });
  await stop();
  sandbox.git(name, "pull", "--quiet", "--no-edit", how);

  const resumed = await run(RESUME);
  expectExit(resumed, 0);
  expect(await registry.tags(name)).toEqual({ latest: "1.0.1" });
  expect(proxy.accepted().sort()).toEqual(["app@1.0.1", "core@1.0.1"]);
  const published = await publishedFiles(registry, name);
  expect(Object.keys(published)).not.toContain("src/theirs.js");
  expect(sandbox.git(remote, "log", "--format=%P", "-1", "v1.0.1")).toBe(start);
  expect(atPushedTag(sandbox, name, "src/index.js")).toBe(published["src/index.js"]);
  expect(sandbox.git(remote, "rev-parse", "main")).toBe(sandbox.git(name, "rev-parse", "HEAD"));
  expect(resumed.output).toMatch(/not\s+(in|part\s+of|included\s+in)\s.*(release|1\.0\.1)/);

  const { unreleased } = JSON.parse((await run(["status", "--json"])).stdout);
  expect(unreleased.map((one) => one.name)).toEqual([name]);
  expect(unreleased[0].commits).toContain(THEIRS);
});
