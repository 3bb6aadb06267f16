// The kinds of app and of family that --try meets.
import { expect, test } from "vitest";
import { packageCode } from "../../support/code.mjs";
import { seedOutside } from "../../support/copies.mjs";
import { changeCode, createFamily, load, MANAGERS, useRegistry, useSandbox } from "../../support/index.mjs";
import { CHAIN, chainIn, gitState, restore, SHOP, tryOut, useShop } from "../../support/trial.mjs";

const registry = useRegistry();
const TRIED = ["1.0.1 tried 1", "1.0.1 original", "1.0.1 original"];
const setIn = (sandbox, directory, fields) =>
  sandbox.write({ "package.json": { ...sandbox.readJson(`${directory}/package.json`), ...fields } }, directory);

test.each(Object.keys(MANAGERS))("%s: a member of a workspace gets new dependencies and commands", async (manager) => {
  const top = manager === "pnpm" ? "catalog:" : "^1.0.0";
  const members = {
    web: { private: true, dependencies: { top, plugin: "^1.0.0" } },
    other: { private: true, dependencies: { core: "^1.0.0" } },
  };
  const catalog = manager === "pnpm" ? { top: "^1.0.0" } : undefined;
  const sandbox = await useShop(registry, { manager, dependencies: undefined, members, catalog });
  const web = `${SHOP}/packages/web`;
  await seedOutside(registry, { name: "extra", version: "1.0.0" });
  setIn(sandbox, "top", { dependencies: { mid: "^1.0.0", extra: "^1.0.0" }, bin: { "top-cli": "cli.js" } });
  const cli = (word) => ({ "cli.js": `#!/usr/bin/env node\nconsole.log("${word}", require("extra").version);\n` });
  sandbox.write(cli("first"), "top");
  setIn(sandbox, web, { scripts: { cli: "top-cli" } });
  const before = gitState(sandbox);

  const runCli = ({ runWith = `${MANAGERS[manager].command} run` }) => {
    const [program, ...args] = runWith.split(" ");
    return sandbox.exec(program, [...args, "cli"], { cwd: web });
  };
  const first = await tryOut(sandbox, ["core", "--try", web]);
  expect(await runCli(first)).toMatch(/^first 1\.0\.0$/m);
  expect(await chainIn(sandbox, web)).toEqual(TRIED);
  expect(gitState(sandbox)).toEqual(before);
  sandbox.write(cli("second"), "top");
  expect(await runCli(await tryOut(sandbox, ["core", "--try", web]))).toMatch(/^second 1\.0\.0$/m);

  await restore(sandbox, first);
  expect(await chainIn(sandbox, web)).toEqual(Array(3).fill("1.0.0 original"));
});

test.each([
  ["npm", {}],
  ["pnpm", { pnpm: 12 }],
  ["yarn4", {}],
])("%s: an app that was never installed gets packages that were never published", async (manager, toolchain) => {
  const sandbox = await useSandbox({ registry, toolchain });
  await createFamily(
    sandbox,
    {
      helper: {},
      core: {},
      mid: { dependencies: { core: "^1.0.0", helper: "^1.0.0" } },
      top: { dependencies: { mid: "1.0.0" } },
      [SHOP]: { manager, dependencies: { top: "*" }, scripts: { test: "node test.js" }, tree: { ".gitignore": "" } },
    },
    { seed: false, manager: "bun", config: null },
  );
  changeCode(sandbox, "core", "tried 1");
  const before = gitState(sandbox);
  const { built, runWith = "npm run" } = await tryOut(sandbox);
  expect(built.toSorted()).toEqual(["core", "helper", "mid", "top"]);
  const [program, ...args] = runWith.split(" ");
  await sandbox.exec(program, [...args, "test"], { cwd: SHOP });
  expect(await chainIn(sandbox)).toEqual(TRIED);
  expect(gitState(sandbox)).toEqual(before);
  expect(sandbox.exists(".propagate")).toBe(false);
});

test("npm's printed command also replaces a package that the app takes at any version", async () => {
  const sandbox = await useShop(registry, { lockfile: false, dependencies: { core: "*" } });
  const before = gitState(sandbox);
  const tried = await tryOut(sandbox);
  expect(tried.built).toEqual(["core"]);
  await restore(sandbox, tried);
  expect(await load(sandbox, SHOP, "core")).toMatchObject({ version: "1.0.0", mark: "original" });
  expect(gitState(sandbox)).toEqual(before);
});

test("packages that only a third party brings are tried, and a copy that one pins is named", async () => {
  await seedOutside(registry, { name: "theme", version: "1.0.0", dependencies: { mid: "^1.0.0" } });
  await seedOutside(registry, { name: "legacy", version: "1.0.0", dependencies: { core: "1.0.0" } });
  const sandbox = await useShop(registry, { manager: "bun", dependencies: { theme: "^1.0.0", legacy: "^1.0.0" } });
  const { built, oldCopies } = await tryOut(sandbox);
  expect(built).toEqual(["core", "mid"]);
  expect((await load(sandbox, SHOP, "theme")).dependencies.mid.dependencies.core.mark).toBe("tried 1");
  expect(oldCopies).toMatchObject([{ name: "core", version: "1.0.0", path: ["shop", "legacy"], heldBy: "range" }]);
});

const BUNDLE = `const fs = require("fs");
if (fs.existsSync("node_modules/.cache/built")) process.exit();
fs.mkdirSync("node_modules/.cache/built", { recursive: true });
fs.mkdirSync("dist", { recursive: true });
for (const name of fs.readdirSync("src")) fs.copyFileSync("src/" + name, "dist/" + name);
fs.writeFileSync("dist/bundle.json", JSON.stringify(require("./index.js")));
`;
const BUILDS = {
  scripts: { build: "node build.js", test: "exit 1" },
  files: ["index.js", "dist"],
  tree: { "build.js": BUNDLE, "src/a.js": "", ".gitignore": "node_modules\ndist\n" },
};
const distOf = (sandbox, name) => Object.keys(sandbox.snapshot(`${SHOP}/node_modules/${name}/dist`)).sort();

test("a repeat follows edits, renames and deletions, and builds again what may have bundled them", async () => {
  const sandbox = await useShop(registry, { manager: "bun" }, { chain: BUILDS });
  await tryOut(sandbox);
  expect(await tryOut(sandbox)).toMatchObject({ built: [], installed: false, steps: [] });
  expect(sandbox.exists("core/dist")).toBe(false);

  sandbox.git("mid", "mv", "src/a.js", "src/b.js");
  const steps = ["mid save", "mid build", "mid pack", "top save", "top install", "top build", "top pack"];
  expect(await tryOut(sandbox)).toMatchObject({ built: ["mid", "top"], steps });
  expect(distOf(sandbox, "mid")).toEqual(["b.js", "bundle.json"]);

  changeCode(sandbox, "core", "tried 2");
  sandbox.write({ "build.js": "process.exit(3)" }, "top");
  expect((await tryOut(sandbox, undefined, 1)).stdout).toContain("The app is as it was.");
  expect(await chainIn(sandbox)).toEqual(TRIED);
  sandbox.git("top", "checkout", "build.js");
  expect((await tryOut(sandbox)).built).toEqual(["top"]);
  expect(sandbox.read(`${SHOP}/node_modules/top/dist/bundle.json`)).toContain("tried 2");
  expect((await chainIn(sandbox))[0]).toBe("1.0.1 tried 2");

  // Once core is out, neither the app nor the copy of top may keep the files that were tried under its version.
  const core = { name: "core", version: "1.0.1" };
  await registry.seed(core, { tree: packageCode(core, "release") });
  setIn(sandbox, "mid", { dependencies: { core: "^1.0.1" } });
  expect((await tryOut(sandbox, ["mid", "--try", SHOP])).built).toEqual(["mid", "top"]);
  expect(sandbox.read(`${SHOP}/node_modules/top/dist/bundle.json`)).toContain("release");
  expect((await load(sandbox, SHOP, "top")).dependencies.mid.dependencies.core.mark).toBe("release");

  await sandbox.exec("rm", ["-rf", `${sandbox.home}/.cache/propagate`]);
  expect((await tryOut(sandbox, ["mid", "--try", SHOP])).built).toEqual(["mid", "top"]);
});

test.each(["pnpm", "yarn4"])("%s: of a workspace, only the members that have changed are built", async (manager) => {
  const sandbox = await useSandbox({ registry });
  const uses = (name) => ({ ...BUILDS, dependencies: { [name]: "workspace:^" } });
  await createFamily(
    sandbox,
    {
      kit: { manager, members: { core: BUILDS, mid: uses("core"), top: uses("mid") } },
      [SHOP]: { manager: "bun", private: true, dependencies: { top: "^1.0.0" } },
    },
    { lockfile: true, config: { cascade: "always" } },
  );
  changeCode(sandbox, "kit/packages/core", "tried 1");
  expect((await tryOut(sandbox)).built).toEqual(CHAIN);
  changeCode(sandbox, "kit/packages/top", "tried 2");
  const before = gitState(sandbox, ["kit", SHOP]);
  const { steps } = await tryOut(sandbox);
  expect(steps.filter((step) => !step.endsWith("save"))).toEqual(["top build", "top pack"]);
  expect(await chainIn(sandbox)).toEqual([...TRIED.slice(0, 2), "1.0.1 tried 2"]);
  expect(gitState(sandbox, ["kit", SHOP])).toEqual(before);
});

test("no version script runs, and no test, not even from another script", async () => {
  const chain = { scripts: { version: "exit 1", prepack: "bun run test", test: "exit 1" } };
  const sandbox = await useShop(registry, { manager: "bun", dependencies: { core: "^1.0.0" } }, { chain });
  await tryOut(sandbox);
  expect((await load(sandbox, SHOP, "core")).mark).toBe("tried 1");
});

test("Plug'n'Play is refused before anything is built", async () => {
  const sandbox = await useShop(registry, { manager: "yarn4", lockfile: false, tree: { ".yarnrc.yml": "" } });
  const { stdout, steps } = await tryOut(sandbox, undefined, 1);
  expect(stdout).toContain("Plug'n'Play");
  expect(steps).toEqual([]);
});

test("a cache that Yarn 4 keeps in the repository stays as it is", async () => {
  const tree = {
    ".yarnrc.yml": "nodeLinker: node-modules\nenableGlobalCache: false\n",
    ".gitignore": "node_modules\n",
  };
  const sandbox = await useShop(registry, { manager: "yarn4", tree });
  await tryOut(sandbox);
  expect(await chainIn(sandbox)).toEqual(TRIED);
  expect(gitState(sandbox, [SHOP])).toEqual([""]);
});

test("Yarn 1's offline mirror gets no tried tarball", async () => {
  const sandbox = await useShop(registry, {
    manager: "yarn1",
    tree: { ".yarnrc": 'yarn-offline-mirror "../mirror"\n' },
  });
  const before = sandbox.snapshot("../mirror");
  await tryOut(sandbox);
  expect(await chainIn(sandbox)).toEqual(TRIED);
  expect(sandbox.snapshot("../mirror")).toEqual(before);
});

test.each(["pnpm", "yarn4"])(
  "%s: a scoped package with a peer is tried as a major, and taken back",
  async (manager) => {
    const sandbox = await useSandbox({ registry });
    await createFamily(sandbox, {
      core: { manager: "bun" },
      ui: { manager: "bun", name: "@kit/ui", peerDependencies: { core: "^1.0.0" } },
      [SHOP]: { manager, lockfile: true, dependencies: { ui: "npm:@kit/ui@^1.0.0", core: "^1.0.0" } },
    });
    changeCode(sandbox, "ui", "tried 1");
    const tried = await tryOut(sandbox, ["ui@major", "--try", SHOP]);
    expect(await load(sandbox, SHOP, "ui")).toMatchObject({ version: "2.0.0", mark: "tried 1" });

    const manifest = { name: "@kit/ui", version: "2.0.0", peerDependencies: { core: "^1.0.0" } };
    await registry.seed(manifest, { tree: packageCode(manifest, "release") });
    setIn(sandbox, SHOP, { dependencies: { ui: "npm:@kit/ui@^2.0.0", core: "^1.0.0" } });
    await restore(sandbox, tried);
    expect(await load(sandbox, SHOP, "ui")).toMatchObject({ version: "2.0.0", mark: "release" });
  },
);

test.each(Object.keys(MANAGERS))("%s: the printed command removes tried copies that were nested", async (manager) => {
  await seedOutside(registry, { name: "legacy", version: "1.0.0", dependencies: { core: "1.0.0" } });
  const members = {
    api: { private: true, dependencies: { core: "1.0.0", legacy: "^1.0.0" } },
    web: { private: true, dependencies: { core: "^1.0.0", plugin: "^1.0.0" } },
  };
  const tree = { "bunfig.toml": '[install]\nlinker = "hoisted"\n' };
  const sandbox = await useShop(registry, { manager, dependencies: undefined, members, tree });
  const web = `${SHOP}/packages/web`;
  const marks = async () => {
    const { core, plugin } = (await load(sandbox, web)).dependencies;
    return [core.mark, plugin.dependencies.core.mark];
  };
  const tried = await tryOut(sandbox, ["core", "--try", web]);
  expect(await marks()).toEqual(["tried 1", "tried 1"]);
  await restore(sandbox, tried);
  expect(await marks()).toEqual(["original", "original"]);
});

test("an app that gets the packages in between but not the origin is an error, with the way back", async () => {
  const sandbox = await useShop(registry, { manager: "bun", overrides: { core: "1.0.0" } });
  const { stdout } = await tryOut(sandbox, undefined, 1);
  expect(stdout).toMatch(/did not get the change to core.*an override holds it/);
  expect(stdout).toMatch(/It has the tried mid, top.*bun install/);
});

test("a link that the install keeps is named", async () => {
  const sandbox = await useShop(registry, { manager: "yarn1", dependencies: { core: "^1.0.0" } });
  const link = sandbox.path(`${SHOP}/node_modules/core`);
  // Stands in for `yarn link`, which would write outside the sandbox when root runs it.
  const relink = `rm -rf ${link} && ln -s ${sandbox.path("core")} ${link}`;
  setIn(sandbox, SHOP, { scripts: { postinstall: relink } });
  expect((await tryOut(sandbox, undefined, 1)).stdout).toContain("has a link to core");
});

test("two members of one workspace, tried in turn, each get the present manifest", async () => {
  const member = { private: true, dependencies: { core: "^1.0.0" } };
  const sandbox = await useShop(registry, {
    manager: "bun",
    dependencies: undefined,
    members: { web: member, api: member },
    tree: { "bunfig.toml": '[install]\nlinker = "hoisted"\n' },
  });
  const tryIn = (name) => tryOut(sandbox, ["core", "--try", `${SHOP}/packages/${name}`]);
  sandbox.write({ "core/other.js": 'exports.mark = "other";' });
  await tryIn("web");
  setIn(sandbox, "core", { main: "other.js" });
  await tryIn("api");
  sandbox.git("core", "checkout", "package.json");
  await tryIn("web");
  expect((await load(sandbox, `${SHOP}/packages/web`, "core")).mark).toBe("tried 1");
});

test("Bun's way back removes a package that was never published", async () => {
  const sandbox = await useShop(registry, { manager: "bun" });
  await createFamily(sandbox, { fresh: { manager: "bun", seed: false } });
  setIn(sandbox, "core", { dependencies: { fresh: "^1.0.0" } });
  const tried = await tryOut(sandbox);
  expect(sandbox.exists(`${SHOP}/node_modules/fresh`)).toBe(true);
  await restore(sandbox, tried);
  expect(sandbox.exists(`${SHOP}/node_modules/fresh`)).toBe(false);
  expect(await chainIn(sandbox)).toEqual(Array(3).fill("1.0.0 original"));
});
