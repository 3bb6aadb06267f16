// Holds the mocks against the real npm, so that they and Propagate's client cannot agree on a mistake.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { logOut, mockIdentity } from "../../registry/identity.mjs";
import { useProxy, useRegistry, useSandbox } from "../../support/index.mjs";
import { requireSecondFactor } from "../../support/second-factor.mjs";
import { mockStaging } from "../../support/staging.mjs";

const registry = useRegistry();
const NAME = "@acme/core";
const NEXT = `${NAME}@1.0.1`;
const CODE = "123456";
const OTP = `--otp=${CODE}`;

async function setUp(factorOptions, stagingOptions) {
  const proxy = await useProxy(registry);
  const sandbox = await useSandbox({ registry: proxy, toolchain: { npm: 11 } });
  await registry.seed({ name: NAME, version: "1.0.0" });
  sandbox.write({ "package.json": { name: NAME, version: "1.0.1" }, "index.js": "" });
  return {
    proxy,
    sandbox,
    factor: requireSecondFactor(proxy, factorOptions),
    staging: mockStaging(proxy, stagingOptions),
    npm: (...args) => sandbox.exec("npm", args),
  };
}

const deprecation = async () => (await registry.manifest(NAME, "1.0.0")).deprecated;

test("npm stages, lists, views, downloads and approves a version", async () => {
  const { sandbox, staging, npm } = await setUp({ code: CODE });

  const staged = await npm("stage", "publish", "--tag=next");
  const [item] = staging.stages();
  const [list, view, file] = await Promise.all([
    npm("stage", "list", NAME, "--json"),
    npm("stage", "view", item.id),
    npm("stage", "download", item.id),
  ]);

  expect(staged).toContain(item.id);
  expect(item).toMatchObject({ packageName: NAME, version: "1.0.1", tag: "next", actor: "tester" });
  expect(JSON.parse(list)).toEqual([item]);
  for (const value of Object.values(item)) expect(view).toContain(value);
  const bytes = readFileSync(sandbox.path(file.split("\n").at(-1)));
  expect(createHash("sha1").update(bytes).digest("hex")).toBe(item.shasum);
  await expect(npm("stage", "approve", item.id)).rejects.toThrow("EOTP");
  expect(await registry.versions(NAME)).toEqual(["1.0.0"]);

  await npm("stage", "approve", item.id, OTP);

  expect(await registry.tags(NAME)).toEqual({ latest: "1.0.0", next: "1.0.1" });
  expect((await registry.manifest(NAME, "1.0.1")).dist.shasum).toBe(item.shasum);
});

test("npm rejects a stage, and can then publish its number", async () => {
  const { staging, factor, npm } = await setUp({ code: CODE });
  const { id } = await staging.stage({ name: NAME, version: "1.0.1" });
  await Promise.all([
    expect(npm("publish", OTP)).rejects.toThrow("E409"),
    expect(npm("stage", "reject", id, "--otp=000000")).rejects.toThrow("EOTP"),
  ]);

  await npm("stage", "reject", id, OTP);
  await npm("publish", OTP);

  expect(factor.refusals).toBe(1);
  expect(await registry.versions(NAME)).toEqual(["1.0.0", "1.0.1"]);
});

test("npm adds and removes a dist-tag with a code", async () => {
  const { npm } = await setUp({ code: CODE });
  await expect(npm("dist-tag", "add", `${NAME}@1.0.0`, "old")).rejects.toThrow("EOTP");

  await npm("dist-tag", "add", `${NAME}@1.0.0`, "old", OTP);
  expect(await registry.tags(NAME)).toEqual({ latest: "1.0.0", old: "1.0.0" });
  await npm("dist-tag", "rm", NAME, "old", OTP);

  expect(await registry.tags(NAME)).toEqual({ latest: "1.0.0" });
});

test("npm deprecates a version and undoes that, but not during a scan", async () => {
  const { staging, npm } = await setUp({ code: CODE }, { scanMs: () => Infinity });
  const deprecate = (text) => npm("deprecate", `${NAME}@1.0.0`, text, OTP);
  await staging.stage({ name: NAME, version: "1.0.1" });
  await expect(deprecate("Broken.")).rejects.toThrow("E409");
  staging.options.scanMs = () => 0;

  await deprecate("Broken.");
  expect(await deprecation()).toBe("Broken.");
  await deprecate("");

  expect(await deprecation()).toBeFalsy();
});

test("npm stages as a trusted publisher that may not publish", async () => {
  const { proxy, sandbox, staging } = await setUp({}, { trustedToken: "exchanged", stageOnly: true });
  const env = mockIdentity(proxy, [NAME], { token: "exchanged" });
  logOut(sandbox);

  await expect(sandbox.exec("npm", ["publish"], { env })).rejects.toThrow("E_STAGE_REQUIRED");
  await sandbox.exec("npm", ["stage", "publish"], { env });

  expect(staging.stages()).toMatchObject([{ version: "1.0.1", actorType: "trusted automation" }]);
});

test("npm approves, moves a dist-tag and deprecates through the browser's challenge", async () => {
  const { proxy, sandbox, staging, factor } = await setUp({ servesOnce: true });
  const { id } = await staging.stage({ name: NAME, version: "1.0.1" });

  for (const args of [
    ["stage", "approve", id],
    ["dist-tag", "add", NEXT, "next"],
    ["deprecate", `${NAME}@1.0.0`, "Broken."],
  ]) {
    // With this setting npm prints the address and opens nothing.
    const terminal = sandbox.terminal("npm", [...args, "--browser=false"]);
    const address = /http:\/\/127\.0\.0\.1:\d+\/auth\/cli\/[\da-f-]{36}/;
    await terminal.waitFor(address);
    const [authUrl] = address.exec(terminal.text());
    expect(authUrl).not.toContain(proxy.url);
    await fetch(authUrl);
    expect(await terminal.exited).toMatchObject({ code: 0 });
  }

  expect({ ...factor }).toMatchObject({ touches: 3, refusals: 0 });
  expect(await registry.tags(NAME)).toEqual({ latest: "1.0.1", next: "1.0.1" });
  expect(await deprecation()).toBe("Broken.");
  const polls = proxy.requests.filter(({ path }) => path === "/-/v1/done");
  expect(new Set(polls.map(({ method }) => method))).toEqual(new Set(["GET", "PUT"]));
});
