// The tarball is made and inspected before anything is pushed.
import { expect, test } from "vitest";
import { commit, propagate, useRegistry } from "../support/index.mjs";
import { configure, expectExit, ledger } from "../support/runs.mjs";
import { atPushedTag, built, publishedFiles, remoteRefs, useShippingFamily } from "../support/shipped.mjs";

const registry = useRegistry();
const RELEASE = ["core", "--yes"];
const KEY = `-----BEGIN PRIVATE KEY-----\n${"A".repeat(64)}\n-----END PRIVATE KEY-----\n`;
const editManifest = (sandbox, fields) => ({ "package.json": { ...sandbox.readJson("core/package.json"), ...fields } });

test.each([
  [
    "no entry point",
    built({ scripts: { build: "true" } }),
    () => ({}),
    /none of its entry points: dist\/index.js \(main\)[\s\S]*the build has not run/,
  ],
  [
    "an entry point that files leaves out",
    built({ files: ["src"] }),
    () => ({}),
    /dist\/index.js \(main\)[\s\S]*It is on disk/,
  ],
  [
    "an entry point that the previous release had",
    { main: "index.js", types: "index.d.ts", tree: { "index.d.ts": "" } },
    (sandbox) => editManifest(sandbox, { files: ["index.js"] }),
    /lacks index.d.ts \(types\), which the previous release had/,
  ],
  [
    "another version",
    { scripts: { prepack: "sed -i.old s/1.0.1/9.0.0/ package.json" }, manager: "npm" },
    () => ({}),
    /says core@9.0.0, where the plan has core@1.0.1/,
  ],
  [
    "a missing bundled dependency",
    { dependencies: { left: "^1.0.0" }, bundleDependencies: ["left"], manager: "npm" },
    () => ({}),
    /lacks node_modules\/left/,
  ],
  ["a new .env", {}, () => ({ ".env": "TOKEN=1" }), /holds .env, which looks like a file of environment variables/],
  [
    "a new private key",
    {},
    () => ({ "config/server.txt": KEY }),
    /holds config\/server.txt, which looks like a private key/,
  ],
])("a tarball with %s is refused before the push", async (_, core, change, message) => {
  const { sandbox, proxy } = await useShippingFamily(registry, { core });
  commit(sandbox, "core", "Change", change(sandbox));
  const before = remoteRefs(sandbox, "core");
  const result = await propagate(sandbox, RELEASE);
  expectExit(result, 1);
  expect(result.stderr).toMatch(message);
  expect([remoteRefs(sandbox, "core"), proxy.uploads()]).toEqual([before, []]);
});

test("ordinary packages are not refused", async () => {
  const family = {
    "only-bin": { bin: { tool: "cli.js" }, files: ["cli.js"], tree: { "cli.js": "#!/usr/bin/env node\n" } },
    "only-types": { main: "", types: "index.d.ts", files: ["index.d.ts"], tree: { "index.d.ts": "" } },
    "only-json": { files: ["data.json"], tree: { "data.json": "{}" } },
    patterns: { exports: { "./*": "./lib/*.js", "./private/*": null }, files: ["lib"], tree: { "lib/a/b.js": "" } },
    "no-extension": { main: "./lib/main", files: ["lib"], tree: { "lib/main.js": "" } },
    "stale-main": { main: "index.js", files: ["style.css"], tree: { "style.css": "" } },
    "old-secret": { tree: { "fixtures/key.pem": KEY, ".env.example": "TOKEN=" } },
  };
  const { sandbox } = await useShippingFamily(registry, family, { seed: false });
  for (const name of ["only-bin", "only-types", "only-json", "stale-main"]) {
    sandbox.git(name, "rm", "--quiet", "index.js");
    commit(sandbox, name, "Remove the code");
  }
  await registry.seed({ name: "old-secret", version: "1.0.0" }, { tree: { "index.js": "", "fixtures/key.pem": KEY } });

  const result = await propagate(sandbox, [...Object.keys(family), "--yes"]);

  expectExit(result, 0);
  expect(result.output).not.toContain("lacks");
  for (const [name, { tree }] of Object.entries(family)) {
    const [file, content] = Object.entries(tree)[0];
    expect((await publishedFiles(registry, name))[file]).toBe(content);
    expect(atPushedTag(sandbox, name, file)).toBe(content.trimEnd());
  }
});

test("a missing entry point that no release had is a warning, and checkTarball turns a refusal off", async () => {
  const { sandbox } = await useShippingFamily(registry, {
    core: { main: "index.js", types: "index.d.ts" },
    empty: built({ scripts: { build: "true" } }),
  });
  configure(sandbox, { packages: { empty: { checkTarball: false } } });
  const result = await propagate(sandbox, ["core", "empty", "--yes"]);
  expectExit(result, 0);
  expect(result.stdout).toContain("core: the tarball lacks index.d.ts (types).");
  expect(await registry.versions("empty")).toContain("1.0.1");
});

test("a workspace whose only build is its root's is built, once, in a run and in a rehearsal", async () => {
  const build =
    'echo root >> "$HOME/builds"; for p in packages/*; do mkdir -p $p/dist && cp $p/src/index.js $p/dist/; done';
  const member = (fields) => ({ ...built(fields), scripts: undefined });
  const kit = { scripts: { build }, members: { core: member(), app: member({ dependencies: { core: "^1.0.0" } }) } };
  const { sandbox } = await useShippingFamily(registry, { kit });
  expectExit(await propagate(sandbox, ["core", "--rehearse"]), 0);
  expectExit(await propagate(sandbox, RELEASE), 0);
  expect(ledger(sandbox, "builds")).toEqual(["root", "root"]);
  for (const name of ["core", "app"]) {
    expect((await publishedFiles(registry, name))["dist/index.js"]).toBe("original");
    expect(atPushedTag(sandbox, "kit", `packages/${name}/src/index.js`, `${name}@1.0.1`)).toBe("original");
  }
});

test("a rehearsal fails on an empty tarball, and only warns where it skipped the script that builds", async () => {
  const family = {
    core: built({ scripts: { build: "true" } }),
    late: built({ scripts: { build: "true", prepublishOnly: "exit 1" } }),
  };
  const { sandbox } = await useShippingFamily(registry, family, { git: false });
  const result = await propagate(sandbox, ["core", "late", "--rehearse"]);
  expectExit(result, 1);
  expect(result.stdout).toMatch(/failed +core at pack[\s\S]*passed +late/);
  expect(result.stdout).toContain(
    "late: The tarball has none of its entry points: dist/index.js (main). Its prepublishOnly did not run here.",
  );
});

test("npm publishes publishConfig.directory, and not the sources", async () => {
  const build = "mkdir -p dist && cp src/index.js package.json dist/";
  const core = built({ main: "index.js", files: undefined, publishConfig: { directory: "dist" }, scripts: { build } });
  const { sandbox } = await useShippingFamily(registry, { core }, { manager: "npm" });
  expectExit(await propagate(sandbox, RELEASE), 0);
  expect(await publishedFiles(registry, "core")).toEqual({
    "index.js": "original",
    "package.json": expect.stringContaining("1.0.1"),
  });
  expect(atPushedTag(sandbox, "core", "src/index.js")).toBe("original");
});

test("the packing scripts see the release commit before its push, and postpublish runs after the upload", async () => {
  const note = (name) => `echo ${name} $(git describe) $(git rev-list --count @{upstream}..HEAD) >> "$HOME/scripts"`;
  const scripts = Object.fromEntries(["prepublishOnly", "prepack", "postpublish"].map((name) => [name, note(name)]));
  const { sandbox } = await useShippingFamily(registry, { core: { scripts } });
  expectExit(await propagate(sandbox, RELEASE), 0);
  expect(ledger(sandbox, "scripts")).toEqual(["prepublishOnly v1.0.1 1", "prepack v1.0.1 1", "postpublish v1.0.1 0"]);
});

test("git and publish are both asked before the commit, and a declined publish is pushed but not packed", async () => {
  const { sandbox, proxy } = await useShippingFamily(registry, { core: { scripts: { prepack: "exit 1" } } });
  const result = await propagate(sandbox, ["core"], { input: "y\ny\nn\n" });
  expectExit(result, 0);
  expect(result.stdout).toMatch(/core: git \(.*\)\?.*\ncore: publish \(.*\)\?/);
  expect([proxy.uploads(), JSON.parse(atPushedTag(sandbox, "core", "package.json")).version]).toEqual([[], "1.0.1"]);
});

test("a custom command gets the inspected tarball, and the checks name a script that pushes", async () => {
  const core = built({ scripts: { prepublishOnly: "bun run sync", sync: "true || git push" } });
  const { sandbox } = await useShippingFamily(registry, { core }, { commands: { publish: "bun publish ${tarball}" } });
  const result = await propagate(sandbox, RELEASE);
  expectExit(result, 0);
  expect(result.stdout).toContain("core: its prepublishOnly script pushes by itself");
  expect((await publishedFiles(registry, "core"))["dist/index.js"]).toBe("original");
});
