// What a registry can do to a run, seen from the command line.
import { expect, test } from "vitest";
import { tokenFor } from "../managers/project.mjs";
import { logOut, mockIdentity } from "../registry/identity.mjs";
import { KEYS, propagate, propagateOnTerminal, useProxy, useRegistry } from "../support/index.mjs";
import { expectExit, JOURNAL, jsonLines, PAIR, usePublishedFamily, versionOf } from "../support/runs.mjs";

const registry = useRegistry();

const RELEASE = ["core", "--yes"];
const isUpload = ({ kind }) => kind === "upload";

function expectRefusedAtStart(sandbox, result, text) {
  expectExit(result, 1);
  expect(result.stderr).toContain(text);
  expect([versionOf(sandbox, "core"), sandbox.exists(JOURNAL)]).toEqual(["1.0.0", false]);
}

test("with scope= in .npmrc, the registry that is watched is the one that is published to", async () => {
  const other = await useProxy(registry);
  registry.addToken("own");
  const tree = { ".npmrc": `scope=@s\n@s:registry=${other.url}\n${tokenFor(other, "own")}` };
  const { sandbox, proxy } = await usePublishedFamily(registry, { core: { tree } });
  expectExit(await propagate(sandbox, RELEASE), 0);
  expect([other.accepted(), proxy.requests]).toEqual([["core@1.0.1"], []]);
});

test("publishConfig.registry gets the lookups, whatever the case of a variable that names another", async () => {
  const other = await useProxy(registry);
  registry.addToken("own");
  const core = { publishConfig: { registry: other.url }, tree: { ".npmrc": tokenFor(other, "own") } };
  const { sandbox, proxy } = await usePublishedFamily(registry, { core });
  expectExit(await propagate(sandbox, RELEASE, { env: { NPM_CONFIG_REGISTRY: proxy.url } }), 0);
  expect([other.accepted(), proxy.requests]).toEqual([["core@1.0.1"], []]);
});

test("a version that was once unpublished is refused at the start", async () => {
  const { sandbox, proxy } = await usePublishedFamily(registry, { core: "1.0.0" });
  const document = await registry.document("core");
  proxy.answer(
    ({ name }) => name === "core" && [200, { ...document, time: { ...document.time, "1.0.1": "2021-01-01" } }],
  );
  expectRefusedAtStart(sandbox, await propagate(sandbox, RELEASE), "core 1.0.1 was once unpublished");
});

test("a script that prints 409 Conflict does not keep the password from being asked for", async () => {
  const scripts = { prepublishOnly: "echo 409 Conflict >&2" };
  const { sandbox, proxy } = await usePublishedFamily(
    registry,
    { core: { scripts } },
    { commands: { publish: "npm publish" } },
  );
  proxy.requireOtp("246810");
  const refused = await propagate(sandbox, [...RELEASE, "--otp", "111111"]);
  expectExit(refused, 1);
  expect(refused.stderr).toContain("The registry wants a one-time password");

  const run = propagateOnTerminal(sandbox, ["resume", "--yes"]);
  await run.waitFor("Enter OTP");
  run.type(`246810${KEYS.enter}`);
  expectExit(await run.exited, 0);
  expect(proxy.accepted()).toEqual(["core@1.0.1"]);
});

test("a 402 for a first scoped publish is a refusal that names access", async () => {
  const { sandbox, proxy } = await usePublishedFamily(registry, { core: { name: "@s/core", seed: false } });
  proxy.fail(402, { match: isUpload });
  const result = await propagate(sandbox, [...RELEASE, "--bump", "current"]);
  expectExit(result, 1);
  expect(result.stderr).toContain('"access": "public"');
  expect(result.output).not.toMatch(/not confirmed/i);
});

test("a 429 during the checks is tried again", async () => {
  const { sandbox, proxy } = await usePublishedFamily(registry, { core: "1.0.0" });
  proxy.fail(429);
  expectExit(await propagate(sandbox, RELEASE), 0);
  expect(proxy.accepted()).toEqual(["core@1.0.1"]);
});

test("a login that expires while a private package is awaited ends the wait", async () => {
  const { sandbox, proxy } = await usePublishedFamily(registry, { core: { name: "@s/core" } });
  proxy.hide();
  proxy.answer(({ path }) => proxy.accepted().length > 0 && [path === "/-/whoami" ? 401 : 404, {}]);
  const result = await propagate(sandbox, RELEASE);
  expectExit(result, 1);
  expect(result.stderr).toContain("Log in again");
});

test("under trusted publishing, Yarn 1's own publish is refused at the start", async () => {
  const { sandbox, proxy } = await usePublishedFamily(
    registry,
    { core: { manager: "yarn1" } },
    { commands: { publish: "yarn publish --non-interactive" } },
  );
  logOut(sandbox);
  const result = await propagate(sandbox, RELEASE, { env: mockIdentity(proxy, ["core"]) });
  expectRefusedAtStart(sandbox, result, "Yarn 1 cannot use trusted publishing");
});

test("an install that needs a version that will never come fails at once, beside a fresh one", async () => {
  await registry.seed({ name: "plugin", version: "1.0.0", dependencies: { core: "^9" } });
  const family = { ...PAIR, app: { dependencies: { core: "^1.0.0", plugin: "^1.0.0" } } };
  const { sandbox } = await usePublishedFamily(registry, family, { commands: { install: undefined } });
  const result = await propagate(sandbox, [...RELEASE, "--json"]);
  expectExit(result, 1);
  const events = jsonLines(result.stdout);
  expect(events.filter(({ type }) => type === "step-failed")).toMatchObject([{ name: "app", step: "install" }]);
  expect(events.filter(({ type, step }) => type === "waiting" && step === "install")).toEqual([]);
});

test("the checks say that --tag keeps a dependent on its newest line off latest", async () => {
  const { sandbox } = await usePublishedFamily(registry, PAIR);
  await registry.seed({ name: "core", version: "2.0.0" });
  const { output } = await propagate(sandbox, ["core", "--tag", "release-1.x"], { input: "q\n" });
  expect(output).toContain("app 1.0.1 is its newest version, but goes under release-1.x");
  expect(output).not.toContain("core 1.0.1 is its newest");
});
