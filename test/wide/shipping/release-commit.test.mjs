// What a release commit takes, and what a run checks or remembers on the way.
import { expect, test } from "vitest";
import { commit, KEYS, propagate, propagateOnTerminal, useRegistry } from "../../support/index.mjs";
import {
  CHAIN,
  configure,
  expectExit,
  failsIn,
  JOURNAL,
  ledger,
  mend,
  PAIR,
  useCheapFamily,
  versionOf,
} from "../../support/runs.mjs";
import { remoteRefs, useShippingFamily } from "../../support/shipped.mjs";

const registry = useRegistry();
const RELEASE = ["core", "--yes"];
const RESUME = ["resume", "--yes"];
const committedIn = (sandbox, directory) => sandbox.git(directory, "show", "--name-only", "--format=").split("\n");

test("a build's files go into the commit only from a tracked directory, or if it staged them", async () => {
  const build = "echo new | tee lib/old.js lib/new.js lib/.env tsconfig.tsbuildinfo staged.txt && git add staged.txt";
  const core = { files: ["index.js"], scripts: { build }, tree: { "lib/old.js": "" } };
  const { sandbox } = await useShippingFamily(registry, { core }, { manager: "npm", commands: { install: undefined } });
  const result = await propagate(sandbox, RELEASE);
  expectExit(result, 0);
  expect(committedIn(sandbox, "core")).toEqual(["lib/new.js", "lib/old.js", "package.json", "staged.txt"]);
  expect(result.stdout).toContain("core: its steps wrote lib/.env, tsconfig.tsbuildinfo, which no commit took.");
  expect(sandbox.git("core", "status", "--porcelain")).toBe("?? lib/.env\n?? tsconfig.tsbuildinfo");
});

test("a lockfile that Yarn 4 cannot do without is removed again", async () => {
  const { sandbox } = await useShippingFamily(
    registry,
    { core: {} },
    { manager: "yarn4", commands: { install: undefined } },
  );
  expectExit(await propagate(sandbox, RELEASE), 0);
  expect([committedIn(sandbox, "core"), sandbox.git("core", "status", "--porcelain")]).toEqual([["package.json"], ""]);
});

test("what a release's build has left does not count as dirty for its follow-up", async () => {
  const family = { core: { devDependencies: { tool: "^1.0.0" } }, tool: { dependencies: { core: "^1.0.0" } } };
  const sandbox = await useCheapFamily(family, { commands: { build: "touch build.log" } });
  sandbox.git("core", "commit", "--quiet", "--allow-empty", "--message=Fix");
  expectExit(await propagate(sandbox, RELEASE), 0);
  expect(committedIn(sandbox, "core")).toEqual(["package.json"]);
});

test("the dist-tag of one resume holds for the next", async () => {
  const { sandbox } = await useShippingFamily(registry, PAIR, { commands: { build: failsIn("app") } });
  expectExit(await propagate(sandbox, ["core"], { input: "y\nq\n" }), 1);
  expectExit(await propagate(sandbox, [...RESUME, "--tag", "next"]), 1);
  mend(sandbox);
  expectExit(await propagate(sandbox, RESUME), 0);
  for (const name of Object.keys(PAIR)) expect(await registry.tags(name)).toEqual({ latest: "1.0.0", next: "1.0.1" });
});

test("a higher version that came out before resume keeps ours from being pushed", async () => {
  const { sandbox, proxy } = await useShippingFamily(registry, { core: {} }, { commands: { build: failsIn("core") } });
  expectExit(await propagate(sandbox, RELEASE), 1);
  const before = remoteRefs(sandbox, "core");
  await registry.seed({ name: "core", version: "1.1.0" });
  mend(sandbox);
  expect((await propagate(sandbox, RESUME)).stderr).toContain("core 1.0.1 is below its latest version, 1.1.0");
  expect([remoteRefs(sandbox, "core"), proxy.uploads()]).toEqual([before, []]);
});

test.each([
  { ignoredPublishes: ["App "] },
  { ignoredDependencies: ["ａｐｐ"] },
  { ignoredBuilds: ["app."] },
  { packages: { APP: {} } },
])("a protective entry that just misses a planned package stops the run: %j", async (config) => {
  const sandbox = await useCheapFamily(PAIR, { config, git: false });
  const result = await propagate(sandbox, [...RELEASE, "--no-checks"]);
  expectExit(result, 2);
  expect(result.stderr).toContain('Did you mean "app"?');
  expect([ledger(sandbox), versionOf(sandbox, "core")]).toEqual([[], "1.0.0"]);
});

test("such an entry does not stop a run that leaves its package alone", async () => {
  const sandbox = await useCheapFamily({ core: {}, app: {} }, { config: { ignoredPublishes: ["App "] }, git: false });
  expectExit(await propagate(sandbox, RELEASE), 0);
});

test("a dependent's changelog that is too large is refused at the start", async () => {
  const sandbox = await useCheapFamily(PAIR);
  configure(sandbox, { changelog: true });
  commit(sandbox, "app", "Notes", { "CHANGELOG.md": "x".repeat(6_000_000) });
  const result = await propagate(sandbox, RELEASE);
  expectExit(result, 1);
  expect(result.stderr).toContain("./app/CHANGELOG.md");
  expect([ledger(sandbox), sandbox.exists(JOURNAL)]).toEqual([[], false]);
});

test.each(["stepwise", "build-first"])(
  "leaving out a package after its build failed restores its files (%s)",
  async (strategy) => {
    const commands = { build: failsIn("middle"), install: "cksum package.json > package-lock.json" };
    const sandbox = await useCheapFamily(CHAIN, { commands, tree: { "package-lock.json": "" }, config: { strategy } });
    const before = sandbox.snapshot("middle");
    const run = propagateOnTerminal(sandbox, ["core"]);
    const answers = [
      ["[q]uit", "a"],
      ["[l]eave out", "l"],
      ["Release this update?", "y"],
    ];
    for (const [prompt, answer] of strategy === "stepwise" ? answers.slice(0, 2) : answers.slice(1)) {
      await run.waitFor(prompt);
      run.type(answer + KEYS.enter);
    }
    const result = await run.exited;
    expectExit(result, 0);
    expect(result.output).toContain("Left out: middle, app");
    expect([sandbox.snapshot("middle"), ledger(sandbox)]).toEqual([before, ["core@1.0.1"]]);
  },
);

test("builds go on while publishes queue for the terminal", async () => {
  const family = Object.fromEntries(["a", "b", "c", "d", "e"].map((name) => [name, {}]));
  // No publish ends before every package is built, and there are only two slots.
  const commands = {
    build: 'echo $PROPAGATE_NAME >> "$HOME/builds"',
    publish: 'until [ $(wc -l < "$HOME/builds") = 5 ]; do sleep 0.05; done',
  };
  const sandbox = await useCheapFamily(family, { commands, git: false });
  const result = await propagateOnTerminal(sandbox, [...Object.keys(family), "--yes", "--concurrency", "2"]).exited;
  expectExit(result, 0);
  expect(ledger(sandbox, "builds")).toHaveLength(5);
});
