import { describe, expect, test } from "vitest";
import { useProxy, useRegistry } from "../support/index.mjs";
import { tarball } from "../support/tarball.mjs";
import { NPM, tokenFor, useProject, versionNamed } from "./project.mjs";
import { LOGGING, testShipping } from "./shipping.mjs";

const registry = useRegistry();

const wordsOf = (commands) =>
  commands.map(({ command }) => command.args.filter((arg) => !/^(-|\.)/.test(arg)).join(" "));

describe("npm", () => testShipping(registry, NPM));

test("the upload goes to the registry in the manager's own settings, with its token", async () => {
  const other = await useProxy(registry);
  registry.addToken("own");
  const { save, upload } = await useProject(registry, versionNamed("Yarn 1"));
  save({}, { ".npmrc": `registry=${other.url}\n${tokenFor(other, "own")}` });
  const manifest = { name: "app", version: "1.0.0" };
  await upload({ tarball: tarball({ "package.json": manifest }), manifest });
  expect(other.uploads()).toMatchObject([{ accepted: true, headers: { authorization: "Bearer own" } }]);
});

test("no process is started for a script that the package does not have", async () => {
  const { managers, location } = await useProject(registry);
  expect(wordsOf((await managers.pack(location, { destination: "out" })).commands)).toEqual(["pack"]);
  expect(await managers.afterUpload(location, undefined)).toEqual([]);
});

test("a rehearsal's pack leaves out the publish scripts, and names them", async () => {
  const { managers, location, save } = await useProject(registry, versionNamed("Yarn 1"));
  save({ scripts: LOGGING });
  const { commands, skipped } = await managers.pack(location, { destination: "out", skipScripts: "publish" });
  expect(wordsOf(commands)).toEqual(["run prepare", "pack"]);
  expect(skipped).toEqual(["prepublish", "prepublishOnly"]);
});

test("a publish script and its postpublish take one command, with hooks left on for what they run", async () => {
  const { managers, location, save } = await useProject(registry);
  save({ scripts: { publish: "true", postpublish: "true" } });
  expect(await managers.afterUpload(location, undefined)).toMatchObject([{ command: { args: ["run", "publish"] } }]);
});

test.each([
  [{ dependencies: { core: "workspace:^" } }, "which nobody can install"],
  [{ private: true }, '"private"'],
  [{ publishConfig: { registry: "http://127.0.0.1:1/" } }, "is published to another"],
])("a tarball whose manifest has %j is not uploaded", async (fields, message) => {
  const { proxy, managers, publisherOf, upload } = await useProject(registry);
  const manifest = { name: "app", version: "1.0.0", ...fields };
  expect(await managers.checkPacked(publisherOf(), manifest)).toMatchObject([
    { message: expect.stringContaining(message) },
  ]);
  await expect(upload({ tarball: tarball({ "package.json": manifest }), manifest })).rejects.toThrow(message);
  expect(proxy.uploads()).toEqual([]);
});

test("on Windows the tarball is not given from the user's own temporary directory", async () => {
  const { sandbox } = await useProject(registry);
  sandbox.write({ "Windows/Temp/.keep": "" });
  const { managers } = await useProject(registry, NPM, {
    env: { SYSTEMROOT: sandbox.path("Windows") },
    platform: "win32",
  });
  const copy = managers.copyTarball(Buffer.from("bytes"));
  expect(copy.path).toContain(sandbox.path("Windows/Temp"));
  expect(sandbox.read(copy.path)).toBe("bytes");
});
