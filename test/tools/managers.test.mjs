import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import {
  explainInstallFailure,
  explainPublishFailure,
  installCommand,
  packCommand,
  publishCommand,
  replacesProtocol,
  scriptCommand,
} from "../../src/tools/managers";
import { contentOf } from "../../src/tools/tarball";
import { MANAGERS, manage, useProxy, useRegistry, useSandbox } from "../support/index.mjs";

const registry = useRegistry();

const CI = { CI: "true", NODE_ENV: "production" };
const QUIET = { tag: undefined, otp: undefined, interactive: false };

/** Each `gate` is a day long, and exempts the packages `trusted-a` and `trusted-b`. Yarn 4 has its gate by default. */
const KINDS = [
  { manager: "npm", tool: "npm", gate: { ".npmrc": "min-release-age=1\nmin-release-age-exclude[]=trusted-{a..b}\n" } },
  {
    manager: "pnpm",
    tool: "pnpm",
    gate: { "pnpm-workspace.yaml": "minimumReleaseAge: 1440\nminimumReleaseAgeExclude: [core@0.1.0, trusted-*]\n" },
  },
  { manager: "yarn", tool: "yarn1" },
  { manager: "yarn-berry", tool: "yarn4", gate: { ".yarnrc.yml": 'npmPreapprovedPackages: ["trusted-{a,b}"]\n' } },
  {
    manager: "bun",
    tool: "bun",
    gate: { "bunfig.toml": '[install]\nminimumReleaseAge = 86400\nminimumReleaseAgeExcludes = ["trusted-a"]\n' },
  },
];

describe.each(KINDS)("$manager", ({ manager, tool, gate }) => {
  const { packageManager, lockfile } = MANAGERS[tool];

  async function setUp() {
    const proxy = await useProxy(registry);
    const sandbox = await useSandbox({ registry: proxy });
    const run = ({ file, args, env }, cwd = ".") => sandbox.run(file, args, { cwd, env: { ...CI, ...env } });
    const site = { manager, path: sandbox.root, rootPath: sandbox.root };
    const install = async (fresh) => run(await installCommand(site, fresh, { env: sandbox.env }));
    const save = (fields) =>
      sandbox.write({ "package.json": { name: "app", version: "1.0.0", packageManager, ...fields } });
    return { proxy, sandbox, run, install, save };
  }

  test("an install in CI is lagging until the version is served, then passes a cached document", async () => {
    const { proxy, sandbox, install, save } = await setUp();
    const fresh = [{ name: "@org/core", version: "1.0.1" }];
    const explained = async () => explainInstallFailure(manager, (await install(fresh)).output, fresh);
    proxy.cacheDocuments();
    sandbox.write({ ".npmrc": "prefer-offline=true\n" });
    save({ devDependencies: { "@org/core": "^1.0.0" } });
    expect(await explained()).toEqual({ kind: "lagging" });

    await registry.seed({ name: "@org/core", version: "1.0.0" });
    expect(await install([])).toMatchObject({ code: 0 });
    save({ devDependencies: { "@org/core": "^1.0.1" } });
    expect(await explained()).toEqual({ kind: "lagging" });

    await registry.seed(fresh[0], { fresh: true });
    expect(await install(fresh)).toMatchObject({ code: 0 });
    expect(sandbox.read(lockfile)).toMatch(/core(-|@|@npm:)1\.0\.1/);
    expect(sandbox.exists(manager === "yarn-berry" ? ".pnp.cjs" : "node_modules/@org/core")).toBe(true);
  });

  test.runIf(gate)(
    "a release-age gate lets through the fresh versions and the user's own, and no other",
    async ({ skip }) => {
      const { sandbox, install, save } = await setUp();
      if (manager === "npm" && !(await sandbox.exec("npm", ["config", "list", "--long"])).includes("age-exclude")) {
        skip("This npm knows no exemptions.");
      }
      const fresh = ["core", "*"].map((name) => ({ name, version: "1.0.0" }));
      for (const name of ["core", "trusted-a", "stranger"])
        await registry.seed({ name, version: "1.0.0" }, { fresh: true });
      sandbox.write(gate);
      save({ dependencies: { core: "^1.0.0", "trusted-a": "^1.0.0", stranger: "^1.0.0" } });
      const { output } = await install(fresh);
      expect(output).toContain("stranger");
      expect(explainInstallFailure(manager, output, fresh)).toMatchObject({ kind: "age-gate" });

      save({ dependencies: { core: "^1.0.0", "trusted-a": "^1.0.0" } });
      expect(await install(fresh)).toMatchObject({ code: 0 });
      for (const [file, text] of Object.entries(gate)) expect(sandbox.read(file)).toBe(text);
    },
  );

  test("a workspace's member and root are each built, packed and published alone", async () => {
    const { proxy, sandbox, run, install, save } = await setUp();
    const replaces = replacesProtocol(manager, "workspace");
    const catalog = { outside: "^1.0.0" };
    const dependencies = {
      sibling: replaces ? "workspace:^" : "^2.0.0",
      outside: replacesProtocol(manager, "catalog") ? "catalog:" : "^1.0.0",
    };
    const scripts = { build: "node -p process.env.npm_package_name" };
    await registry.seed({ name: "outside", version: "1.0.0" });
    save({ workspaces: ["member", "sibling"], catalog, private: manager === "yarn", files: ["index.js"] });
    sandbox.write({
      ".npmrc": manager === "npm" ? "include-workspace-root=true\n" : "",
      ".yarnrc.yml": { catalog },
      "pnpm-workspace.yaml": { packages: ["member", "sibling"], catalog },
      "member/package.json": { name: "member", version: "1.0.0", dependencies, scripts, publishConfig: { tag: "own" } },
      "sibling/package.json": { name: "sibling", version: "2.0.0" },
      "../packed/.keep": "",
    });
    expect(await install([])).toMatchObject({ code: 0 });
    sandbox.git(".", "init", "--initial-branch=topic");

    expect(await run(scriptCommand(manager, "build"), "member")).toMatchObject({
      stdout: expect.stringMatching(/^member$/m),
    });
    await run(packCommand(manager, sandbox.path("../packed")), "member");
    const [, tarball, ...others] = readdirSync(sandbox.path("../packed")).sort();
    expect(others).toEqual([]);
    expect(contentOf(readFileSync(sandbox.path("../packed", tarball))).get("package.json").name).toBe("member");

    await run(publishCommand(manager, { ...QUIET, tag: "next" }), "member");
    expect(proxy.uploads()).toMatchObject([{ specifier: "member@1.0.0", tag: "next" }]);
    expect(proxy.uploads()[0].manifest.dependencies).toEqual({ sibling: "^2.0.0", outside: "^1.0.0" });
    if (manager === "yarn") return;
    await run(publishCommand(manager, QUIET));
    expect(proxy.accepted()).toEqual(["member@1.0.0", "app@1.0.0"]);
  });

  test("a failed publish is explained, and a one-time password gets it through", async () => {
    const { proxy, sandbox, run, save } = await setUp();
    const explained = async () => explainPublishFailure((await run(publishCommand(manager, QUIET))).output);
    save();
    if (manager === "yarn-berry") await manage(sandbox, tool, "install", ".");
    proxy.rejectCredentials();
    expect(await explained()).toBe("credentials");

    proxy.behave();
    proxy.requireOtp("123456");
    expect(await explained()).toBe("otp");
    proxy.hide();
    expect(await run(publishCommand(manager, { ...QUIET, otp: "123456" }))).toMatchObject({ code: 0 });

    proxy.behave();
    expect(await explained()).toBe("conflict");
  });
});

test.each([
  ["npm error You cannot publish over the previously published versions: 1.0.1.", "conflict"],
  ["npm error code E403\nnpm error 403 Forbidden - PUT - You cannot publish over the previously published", "conflict"],
  ["npm error code \u001b[31mE409\u001b[0m", "conflict"],
  ['info Two factor authentication enabled.\nerror "this package is already present"', "conflict"],
  ['error Couldn\'t publish package: "Incorrect one-time password."', "otp"],
  ["YN0041: Invalid OTP token", "otp"],
  ["npm error code ENEEDAUTH", "credentials"],
  ["npm error 404 Not Found - PUT http://127.0.0.1/app - Not found", "credentials"],
  ["YN0033: No authentication configured for request", "credentials"],
  ["error: missing authentication (run `bunx npm login`)", "credentials"],
  ["expected 201, got 409 Conflict\nnpm error code 1\nnpm error command failed", undefined],
  ["npm notice 409 B otp.js\nnpm notice 401 B auth.js\nnpm error code ECONNRESET", undefined],
])("the publish failure %j is explained as %s", (output, expected) => {
  expect(explainPublishFailure(output)).toBe(expected);
});

test.each([
  ["npm", "npm error notarget No matching version found for core-js@^9.0.0."],
  ["npm", "npm error notarget No matching version found for @other/core@^9.0.0."],
  ["npm", "npm error path /app/node_modules/core\nnpm error command failed"],
  ["yarn", 'error Couldn\'t find any versions for "hardcore" that matches "^9.0.0"'],
])("an install of %s that fails for another reason is not lagging: %j", (manager, output) => {
  expect(explainInstallFailure(manager, output, [{ name: "core", version: "1.0.1" }])).toBeUndefined();
});
