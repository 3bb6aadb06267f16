// Edits, hooks and failures between the build and the release, and directories that are saved more than once.
import { describe, expect, test } from "vitest";
import { loadClone, useWholeFamily } from "../../support/building-first.mjs";
import {
  changeCode,
  createFamily,
  createRepository,
  KEYS,
  propagate,
  propagateOnTerminal,
  remoteOf,
  repositoryState,
  startPropagate,
  useProxy,
  useRegistry,
  useSandbox,
} from "../../support/index.mjs";
import { expectExit, failsIn, ledger, mend, PAIR, useCheapFamily } from "../../support/runs.mjs";
import { atPushedTag, FAILING_HOOK, publishedFiles } from "../../support/shipped.mjs";

const registry = useRegistry();
const RELEASE = ["core", "--yes"];
const RESUME = ["resume", "--yes"];
const TOGETHER = { config: { strategy: "together" } };
const uploadOf =
  (wanted) =>
  ({ kind, name }) =>
    kind === "upload" && name === wanted;

/** A workspace that is released before and after a separate repository. */
const around = (cli = {}, kit = {}) => ({
  plugin: { dependencies: { core: "^1.0.0" }, lockfile: false },
  kit: { members: { core: {}, cli: { dependencies: { plugin: "^1.0.0" }, ...cli } }, manager: "pnpm", ...kit },
});
const NOTES_PLUGIN = `node -p 'require("plugin/package.json").version' >> "$HOME/builds"`;

describe.each(["build-first", "together"])("%s", (strategy) => {
  // The fastest pnpm. test/wide/strategies/families releases such a workspace with pnpm 10.
  const options = { config: { strategy }, toolchain: { pnpm: 12 } };

  test("a hook in a workspace's second commit has it built again, against the new dependency", async () => {
    const { sandbox } = await useWholeFamily(registry, around({ scripts: { build: NOTES_PLUGIN } }), options);
    const hook = `for dir in $(git diff --cached --name-only | grep '^packages.*json' | cut -d/ -f1-2); do
      echo 'exports.mark = "formatted";' > $dir/index.js; git add $dir; done`;
    sandbox.write({ "kit/.git/hooks/pre-commit": `#!/bin/sh\n${hook}\n` });
    expectExit(await propagate(sandbox, RELEASE), 0);
    for (const name of ["core", "cli"])
      expect((await publishedFiles(registry, name))["index.js"]).toContain("formatted");
    expect(new Set(ledger(sandbox, "builds"))).toEqual(new Set(["1.0.1"]));
    expect(repositoryState(sandbox, "kit")).toMatchObject({ clean: true, pushed: true });
  });

  test("a fix in a workspace that is saved twice is built in both turns", async () => {
    const build = `${NOTES_PLUGIN} && (${failsIn("cli")})`;
    const { sandbox } = await useWholeFamily(registry, around({ scripts: { build } }), options);
    expectExit(await propagate(sandbox, RELEASE), 1);
    changeCode(sandbox, "kit/packages/core");
    mend(sandbox);
    expectExit(await propagate(sandbox, RESUME), 0);
    const cli = await loadClone(sandbox, "kit", "pnpm", { specifier: "./packages/cli" });
    expect(cli.dependencies.plugin.dependencies.core.mark).toBe("fixed");
  });

  test("each tag has the output of the root's build that its tarball has", async () => {
    const build = `echo x >> "$HOME/builds"; for dir in packages/*; do wc -l < "$HOME/builds" > $dir/index.js; done`;
    const { sandbox } = await useWholeFamily(registry, around({}, { scripts: { build } }), options);
    expectExit(await propagate(sandbox, RELEASE), 0);
    const shipped = [];
    for (const name of ["core", "cli"]) {
      shipped.push((await publishedFiles(registry, name))["index.js"].trim());
      expect(atPushedTag(sandbox, "kit", `packages/${name}/index.js`, `${name}@1.0.1`).trim()).toBe(shipped.at(-1));
    }
    expect([shipped, repositoryState(sandbox, "kit").clean]).toEqual([["1", "2"], true]);
  });
});

test("an edit after the yes stops the run, and resume asks again", async () => {
  const { sandbox, proxy } = await useWholeFamily(registry, PAIR);
  proxy.hide({ match: "core" });
  const run = startPropagate(sandbox, RELEASE);
  await run.waitFor("waiting for core@1.0.1");
  changeCode(sandbox, "app", "unfinished");
  await proxy.reveal();
  expect((await run.exited).stderr).toContain("index.js changed after the list of what will go out was made");
  expect(proxy.accepted()).toEqual(["core@1.0.1"]);

  const resumed = await propagate(sandbox, ["resume"], { input: "y\n" });
  expectExit(resumed, 0);
  expect(resumed.stdout).toContain("Release this update?");
  expect((await publishedFiles(registry, "app"))["index.js"]).toContain("unfinished");
});

test("together commits a first publish before it uploads the dependents", async () => {
  const build = `node -p 'require("core").mark' > mark`;
  const app = { dependencies: { core: "^1.0.0" }, scripts: { build }, tree: { mark: "" } };
  const { sandbox } = await useWholeFamily(registry, { core: { seed: false }, app }, { ...TOGETHER, lockfile: false });
  const hook = "#!/bin/sh\necho \"exports.mark = 'formatted';\" > index.js\ngit add index.js\n";
  sandbox.write({ "core/.git/hooks/pre-commit": hook });
  expectExit(await propagate(sandbox, RELEASE), 0);
  expect((await publishedFiles(registry, "app")).mark).toBe("formatted\n");
  expect(repositoryState(sandbox, "core").subjects).toHaveLength(2);
});

test("together does not change what an uploaded dependent was built against", async () => {
  const { sandbox, proxy } = await useWholeFamily(registry, PAIR, TOGETHER);
  proxy.answer(async (request) => {
    if (!uploadOf("core")(request) || sandbox.exists(`${sandbox.home}/mended`)) return undefined;
    await expect.poll(() => proxy.accepted(), { timeout: 60_000 }).toEqual(["app@1.0.1"]);
    return [403, { error: "Forbidden" }];
  });
  expectExit(await propagate(sandbox, RELEASE), 1);
  mend(sandbox);
  changeCode(sandbox, "core", "too late");
  expect((await propagate(sandbox, RESUME)).stderr).toContain("went into the build of what is uploaded already: app");
  sandbox.git("core", "stash");
  expectExit(await propagate(sandbox, RESUME), 0);
  expect((await publishedFiles(registry, "core"))["index.js"]).not.toContain("too late");
});

test("together does not upload a member that was edited after its sibling's upload", async () => {
  const members = { core: {}, cli: { dependencies: { core: "^1.0.0" } } };
  const { sandbox, proxy } = await useWholeFamily(registry, { kit: { members } }, TOGETHER);
  proxy.fail(403, { match: uploadOf("cli") });
  expectExit(await propagate(sandbox, [...RELEASE, "--concurrency", "1"]), 1);
  changeCode(sandbox, "kit/packages/cli");
  expect((await propagate(sandbox, RESUME)).stderr).toMatch(/packages\/cli\/index.js.*the uploads have begun/);
  expect(proxy.accepted()).toEqual(["core@1.0.1"]);
});

test("together does not write a lockfile for a manifest that was edited after the upload", async () => {
  const { sandbox, proxy } = await useWholeFamily(registry, PAIR, TOGETHER);
  proxy.hide();
  const run = startPropagate(sandbox, RELEASE);
  await expect.poll(() => proxy.accepted().length, { timeout: 60_000 }).toBe(2);
  sandbox.write({ "app/package.json": { ...sandbox.readJson("app/package.json"), dependencies: {} } });
  await proxy.reveal();
  expect((await run.exited).stderr).toMatch(/package.json.*the uploads have begun/);
  sandbox.git("app", "stash");
  expectExit(await propagate(sandbox, RESUME), 0);
  expect((await loadClone(sandbox, "app", "bun")).dependencies.core.version).toBe("1.0.1");
});

test("the commit that together makes ahead has no lockfile of a follow-up", async () => {
  const family = { core: { devDependencies: { tool: "^1.0.0" } }, tool: { dependencies: { core: "^1.0.0" } } };
  const { sandbox, proxy } = await useWholeFamily(registry, family, {
    config: { strategy: "together", pollTimeout: 1 },
  });
  proxy.hide();
  expectExit(await propagate(sandbox, RELEASE), 1);
  expect(repositoryState(sandbox, "core").subjects).toHaveLength(2);
  expect(sandbox.git("core", "show", "HEAD:bun.lock")).not.toContain("tool@1.0.1");
});

test("the commit of a package that is left out does not go out with its neighbour's", async () => {
  const proxy = await useProxy(registry);
  const sandbox = await useSandbox({ registry: proxy });
  const family = { "both/core": { name: "core" }, "both/other": { name: "other" } };
  await createFamily(sandbox, family, { manager: "bun", git: false, config: { depth: 2, strategy: "together" } });
  createRepository(sandbox, "both");
  proxy.fail(403, { match: uploadOf("core") });
  const run = propagateOnTerminal(sandbox, ["core", "other"]);
  for (const [prompt, answer] of [
    ["Release these 2 updates?", "y"],
    ["[l]eave out", "l"],
    ["which was left out", "q"],
  ]) {
    await run.waitFor(prompt);
    if (answer === "q") await run.waitFor("[q]uit");
    run.type(answer + KEYS.enter);
  }
  expectExit(await run.exited, 1);
  expect(sandbox.git(remoteOf(sandbox, "both"), "log", "--format=%s")).toBe("Start");
});

test("leaving out a committed package takes back what its private dependent has saved", async () => {
  const family = { core: {}, site: { private: true, dependencies: { core: "^1.0.0" } } };
  const { sandbox } = await useWholeFamily(registry, family);
  sandbox.write({ "core/.git/hooks/pre-push": FAILING_HOOK });
  const run = propagateOnTerminal(sandbox, ["core"]);
  for (const [prompt, answer] of [
    ["Release these 2 updates?", "y"],
    ["[l]eave out", "l"],
  ]) {
    await run.waitFor(prompt);
    run.type(answer + KEYS.enter);
  }
  expectExit(await run.exited, 0);
  expect(repositoryState(sandbox, "site")).toMatchObject({ clean: true, subjects: ["Start"] });
});

test("a lockfile that the user has changed is named when it fails the next install", async () => {
  const { sandbox } = await useWholeFamily(registry, PAIR, { manager: "npm", scripts: { build: failsIn("app") } });
  expectExit(await propagate(sandbox, RELEASE), 1);
  sandbox.write({ "app/package-lock.json": `${sandbox.read("app/package-lock.json")}\n` });
  changeCode(sandbox, "core");
  mend(sandbox);
  const env = { npm_config_cache: sandbox.path("../cold") };
  expect((await propagate(sandbox, RESUME, { env })).stderr).toContain("./app/package-lock.json was changed outside");
  sandbox.git("app", "restore", "package-lock.json");
  expectExit(await propagate(sandbox, RESUME), 0);
  expect((await loadClone(sandbox, "app", "npm")).dependencies.core.mark).toBe("fixed");
});

test("abort takes the bump out of a manifest that the user has edited since", async () => {
  const { sandbox } = await useWholeFamily(registry, PAIR, { scripts: { build: failsIn("app") } });
  const before = sandbox.readJson("app/package.json");
  expectExit(await propagate(sandbox, RELEASE), 1);
  sandbox.write({ "app/package.json": { ...sandbox.readJson("app/package.json"), description: "mine" } });
  expectExit(await propagate(sandbox, ["abort"]), 0);
  expect(sandbox.readJson("app/package.json")).toEqual({ ...before, description: "mine" });
});

test.each([
  ["git commit -am Release && git push", 1],
  ["git add -A && git commit -m Release && git push", 1],
  ["git add . && git commit -m Release && git push", 0],
])("a custom commit beside other packages' saves: %s", async (git, code) => {
  const family = { "both/core": { name: "core" }, "both/app": { name: "app", dependencies: { core: "^1.0.0" } } };
  const config = { depth: 2, strategy: "build-first" };
  const sandbox = await useCheapFamily(family, { git: false, commands: { git }, config });
  createRepository(sandbox, "both");
  const result = await propagate(sandbox, RELEASE);
  expectExit(result, code);
  expect(result.stderr.includes("would also commit what is saved in app")).toBe(code === 1);
});

test("an install command that names a registry is refused before the first save", async () => {
  const commands = { install: "npm install --registry=http://127.0.0.1:1" };
  const sandbox = await useCheapFamily(PAIR, { commands, ...TOGETHER });
  expect((await propagate(sandbox, RELEASE)).stderr).toMatch(/names a registry[\s\S]*Nothing was changed/);
  expect(repositoryState(sandbox, "core").clean).toBe(true);
});
