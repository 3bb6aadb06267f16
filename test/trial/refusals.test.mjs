import { expect, test } from "vitest";
import { tryOut } from "../../src/api/trial";
import { useSandbox } from "../support/index.mjs";

const app = (dependencies, locked) => ({
  "shop/package.json": { name: "shop", dependencies },
  ...(locked && { "shop/package-lock.json": { lockfileVersion: 3, packages: { "": { dependencies }, ...locked } } }),
});
const PINNED = {
  "node_modules/plugin": { version: "1.0.0", dependencies: { core: "1.0.0" } },
  "node_modules/core": { version: "1.0.0" },
};

test.each([
  ["no app", {}, {}, 'There is no package.json in "../shop"'],
  ["no directory", app({}), { into: undefined }, "No app to try"],
  ["the app as the origin", app({}), { into: "core" }, "core is the app itself"],
  ["an app that does not use the origin", app({}), {}, "shop does not install a new version of core"],
  ["a private origin", app({}), { origins: ["secret"] }, "No release would publish secret"],
  ["a linked origin", app({ core: "file:../root/core" }), {}, "shop links core from its directory"],
  ["a range that is held", app({ core: "^0.9.0" }), {}, /shop asks for core at \^0\.9\.0 .*does not admit 1\.0\.1/],
  ["a third party's pin", app({ plugin: "1" }, PINNED), {}, "plugin asks for core at 1.0.0"],
  [
    "a version that is locked already",
    app({ core: "^1.0.0" }, { "node_modules/core": { version: "1.0.1" } }),
    {},
    "shop has locked the published core 1.0.1",
  ],
])("--try refuses %s, and writes nothing", async (_, files, options, message) => {
  const sandbox = await useSandbox();
  sandbox.write({
    ".propagaterc": { version: "2.0" },
    "core/package.json": { name: "core", version: "1.0.0" },
    "secret/package.json": { name: "secret", version: "1.0.0", private: true },
  });
  sandbox.write(files, "..");
  const before = sandbox.snapshot("..");
  const trying = tryOut({ cwd: sandbox.root, env: sandbox.env, origins: ["core"], into: "../shop", ...options });
  await expect(trying).rejects.toThrow(message);
  expect(sandbox.snapshot("..")).toEqual(before);
});
