import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "jsonc-parser";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { createSandbox, PROJECT, startProxy, TOKEN, useRegistry, useSandbox } from "./support/index.mjs";

describe("a sandbox", () => {
  test.each([
    "https://registry.example.invalid/",
    "http://localhost:4873/",
    "http://127.0.0.1.example.invalid:4873/",
    "http://127.0.0.1:4873@example.invalid/",
    "http://127.0.0.1:4873/\nregistry=https://example.invalid/",
    "",
  ])("refuses the registry %j", async (url) => {
    await expect(createSandbox({ registry: url })).rejects.toThrow("Refusing the registry");
    await expect(createSandbox({ registry: { url } })).rejects.toThrow("Refusing the registry");
    await expect(startProxy(url)).rejects.toThrow("Refusing the registry");
  });

  test("passes nothing of our environment to its programs", async () => {
    onTestFinished(() => vi.unstubAllEnvs());
    for (const name of ["NPM_TOKEN", "npm_config_registry", "npm_config_userconfig", "GIT_DIR", "HOME", "CI"]) {
      vi.stubEnv(name, "inherited");
    }
    vi.stubEnv("PATH", `/inherited:${process.env.PATH}`);
    const sandbox = await useSandbox();

    const seen = await sandbox.exec("node", ["-p", "JSON.stringify(process.env)"]);

    expect(seen).not.toContain("inherited");
    expect(JSON.parse(seen)).toMatchObject(sandbox.env);
  });

  test("points npm at 127.0.0.1 even when it has no registry", async () => {
    const sandbox = await useSandbox();

    expect(await sandbox.exec("npm", ["config", "get", "registry"])).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/);
  });
});

describe("the registry", () => {
  const registry = useRegistry();
  const statusOf = async (path, authorization, options) =>
    (
      await fetch(registry.url + path, {
        ...options,
        headers: { "content-type": "application/json", ...(authorization && { authorization }) },
      })
    ).status;

  test("takes writes and whoami only with credentials that it knows", async () => {
    await registry.seed({ name: "core", version: "1.0.0" });
    const moveTag = (header) => statusOf("-/package/core/dist-tags/next", header, { method: "PUT", body: '"1.0.0"' });
    const login = `Basic ${btoa("me:password")}`;

    for (const header of [undefined, "Bearer other", login]) {
      expect(await statusOf("core", header, { method: "PUT", body: "{}" })).toBe(401);
      expect([await statusOf("-/whoami", header), await moveTag(header)]).toEqual([401, 401]);
    }
    registry.addToken("other");
    registry.addLogin("me", "password");
    for (const header of [`Bearer ${TOKEN}`, "Bearer other", login]) {
      expect([await statusOf("-/whoami", header), await moveTag(header)]).toEqual([200, 201]);
    }
  });

  test("shows a private package only with credentials", async () => {
    await registry.seed({ name: "@org/core", version: "1.0.0" });
    expect(await statusOf("@org%2fcore")).toBe(200);

    registry.makePrivate("@org/core");

    for (const path of ["@org%2fcore", "@org/core/-/core-1.0.0.tgz"]) {
      expect([await statusOf(path), await statusOf(path, `Bearer ${TOKEN}`)]).toEqual([401, 200]);
    }
  });
});

describe("a fixture", () => {
  const fixtures = join(PROJECT, "fixtures");
  const names = readdirSync(fixtures, { withFileTypes: true }).flatMap((entry) =>
    entry.isDirectory() ? [entry.name] : [],
  );

  test.each(names)("only echoes: %s", (name) => {
    const { shellCommands, packages = {} } = parse(readFileSync(join(fixtures, name, ".propagaterc"), "utf8"));
    const overrides = Object.values(packages).flatMap((settings) => Object.values(settings.shellCommands ?? {}));

    // An absent command would be the built-in one.
    expect(Object.keys(shellCommands)).toEqual(expect.arrayContaining(["poll", "install", "build", "git", "publish"]));
    // Plain words and placeholders mean the same to sh and to cmd.exe.
    for (const command of [...Object.values(shellCommands), ...overrides]) {
      expect(command).toMatch(/^echo( (\w+|\$\{\w+\}))+$/);
    }
  });
});
