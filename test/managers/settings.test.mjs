import { readlinkSync, rmSync } from "node:fs";
import { expect, test } from "vitest";
import { pnpmUserFiles } from "../../src/managers/settings/pnpm-files";
import { proxyFor } from "../../src/system/proxy";
import { useProxy, useRegistry } from "../support/index.mjs";
import { NPM, tokenFor, useProject, versionNamed } from "./project.mjs";

const registry = useRegistry();

const at = (path) => `http://127.0.0.1:1/${path}/`;

/** Puts a script in the place of a program, as version managers do, which counts the program's starts. */
function shim(sandbox, program) {
  const path = sandbox.path("../bin", program);
  const script = `#!/bin/sh\necho >> "$HOME/starts"\nexec "${readlinkSync(path)}" "$@"\n`;
  rmSync(path);
  sandbox.write({ [`../bin/${program}`]: script });
  return () => sandbox.read("../home/starts").length;
}

test.each([
  ["the global file", { "../home/.npmrc": "", "../home/global.npmrc": `registry=${at("to")}` }, {}],
  [
    "the file under the prefix",
    { "../home/.npmrc": "prefix=~/p", "../home/p/etc/npmrc": `registry=${at("to")}` },
    { npm_config_globalconfig: undefined },
  ],
  ["the project's file", { ".npmrc": `\uFEFFregistry = "${at("to")}"\r\n` }, {}],
  ["a variable in a file", { ".npmrc": "registry=${ADDRESS}${UNSET?}" }, { ADDRESS: at("to") }],
  ["a variable over the project's file", { ".npmrc": `registry=${at("no")}` }, { NPM_CONFIG_REGISTRY: at("to") }],
  ["the registry of scope=", { ".npmrc": `scope=s\n@s:registry=${at("to")}` }, {}],
])("npm's registry comes from %s", async (_, files, env) => {
  const { client, publisherOf, save } = await useProject(registry, NPM, { env });
  save({}, files);
  expect((await client.destination(publisherOf())).registry).toBe(at("to"));
});

test.each([
  ["npm publish --registry $ADDRESS --tag next --access public", { registry: at("to"), tag: "next", access: "public" }],
  ["export npm_config_registry=${ADDRESS}; NPM_CONFIG_TAG=next npm publish", { registry: at("to"), tag: "next" }],
  ["npm publish --userconfig other.npmrc", { registry: at("other"), tag: "latest" }],
])("the command %j decides where and how it publishes", async (line, expected) => {
  const { client, publisherOf, save } = await useProject(registry, NPM, { env: { ADDRESS: at("to") } });
  save({}, { "other.npmrc": `registry=${at("other")}` });
  expect(await client.destination(publisherOf(line))).toMatchObject(expected);
});

test("behind a shim npm is asked once, and its global file still counts", async () => {
  const { sandbox, client, publisherOf, save } = await useProject(registry);
  const starts = shim(sandbox, "npm");
  save({}, { "../home/.npmrc": "", "../home/global.npmrc": `registry=${at("global")}` });
  expect((await client.destination(publisherOf())).registry).toBe(at("global"));
  sandbox.write({ ".npmrc": "tag=next" });
  expect((await client.destination(publisherOf())).tag).toBe("next");
  expect(starts()).toBe(1);
});

test("packages with the same files share one reading, until a file changes", async () => {
  const { proxy, sandbox, client } = await useProject(registry, versionNamed("Bun"));
  const starts = shim(sandbox, "bun");
  sandbox.write({ "a/package.json": {}, "b/package.json": {} });
  const list = (path) => client.list({ location: { manager: "bun", path, rootPath: path } }, "app");
  await Promise.all([list(sandbox.path("a")), list(sandbox.path("b"))]);
  expect(starts()).toBe(1);

  registry.addToken("renewed");
  sandbox.write({ "../home/.config/.npmrc": `registry=${proxy.url}\n${tokenFor(proxy, "renewed")}` });
  await list(sandbox.path("a"));
  expect(proxy.requests.at(-1).headers.authorization).toBe("Bearer renewed");
});

test("reading Bun's settings runs none of the project's code", async () => {
  const { sandbox, client, publisherOf, save } = await useProject(registry, versionNamed("Bun"));
  const bunfig = `preload = ["./preload.js"]\n[install]\nregistry = "${at("to")}"\n`;
  save({}, { "bunfig.toml": bunfig, "preload.js": 'require("fs").writeFileSync("ran", "");' });
  expect((await client.destination(publisherOf())).registry).toBe(at("to"));
  expect(sandbox.exists("ran")).toBe(false);
});

test("a pnpm member installs by its root's settings", async () => {
  const from = await useProxy(registry);
  const { client, locationOf, save } = await useProject(registry, versionNamed("pnpm 10"));
  save({}, { "pnpm-workspace.yaml": { registries: { default: from.url } }, "member/package.json": {} });
  await client.list({ location: locationOf("member") }, "core");
  expect(from.requests).toMatchObject([{ name: "core" }]);
});

test("on Windows, variables count in any case, and the home is the user's profile", async () => {
  const env = (_, { home, env }) => ({
    ...{ HOME: undefined, npm_config_userconfig: undefined, UserProfile: home },
    ...{ PATH: undefined, Path: env.PATH, Address: at("to"), NPM_CONFIG_TAG: "old" },
  });
  const { client, publisherOf, save } = await useProject(registry, NPM, { env, platform: "win32" });
  save({}, { "../home/.npmrc": "registry=${ADDRESS}\r\n" });
  const publisher = publisherOf("set npm_config_tag=new&& npm.cmd publish");
  expect(await client.destination(publisher)).toMatchObject({ registry: at("to"), tag: "new" });
});

test("on Windows, publishConfig.registry gets the lookups beside a variable that names another", async () => {
  const own = await useProxy(registry);
  const env = ({ url }) => ({ NPM_CONFIG_REGISTRY: url });
  const { proxy, client, publisherOf, save } = await useProject(registry, NPM, { env, platform: "win32" });
  save({ publishConfig: { registry: own.url } });
  await client.list(publisherOf(), "app");
  expect([own.requests, proxy.requests]).toMatchObject([[{ name: "app" }], []]);
});

test.each([
  ["darwin", { HOME: "/me" }, "/me/Library/Preferences/pnpm/auth.ini"],
  ["win32", { USERPROFILE: "/me", LocalAppData: "/local" }, "/local/pnpm/config/auth.ini"],
  ["linux", { HOME: "/me" }, "/me/.config/pnpm/auth.ini"],
])("on %s pnpm's login is looked for in its own place", (platform, env, path) => {
  expect(pnpmUserFiles({ env, platform, cwd: "/" })).toContain(path);
});

test.each([
  [[], true],
  [["*"], false],
  [["packages.test"], false],
  [[".packages.test"], false],
  [["*.packages.test"], false],
  [["a.packages.test:443"], false],
  [["a.packages.test:8443"], true],
  [["ages.test"], true],
])("with the no-proxy list %j, whether a.packages.test takes the proxy: %s", (noProxy, expected) => {
  const proxy = proxyFor(new URL("https://a.packages.test/"), { httpsProxy: "127.0.0.1:1", noProxy });
  expect(proxy).toBe(expected ? "http://127.0.0.1:1" : undefined);
});
