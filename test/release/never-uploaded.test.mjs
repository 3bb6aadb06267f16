import { expect, test } from "vitest";
import {
  commit,
  createFamily,
  propagate,
  repositoryState,
  useProxy,
  useRegistry,
  useSandbox,
} from "../support/index.mjs";

const registry = useRegistry();
const MISSING = "Tagged, but not on the registry: app 1.0.1.";

/** `app` and `aside` are tagged and pushed as 1.0.1, which the registry lacks. Only `app` depends on `core`. */
async function useStoppedRelease({ config, app } = {}) {
  const proxy = await useProxy(registry);
  const sandbox = await useSandbox({ registry: proxy });
  const family = {
    core: {},
    middle: { dependencies: { core: "^1.0.0" } },
    app: { dependencies: { middle: "^1.0.0" }, ...app },
    aside: {},
  };
  await createFamily(sandbox, family, { config });
  for (const name of ["app", "aside"]) {
    const manifest = { ...sandbox.readJson(`${name}/package.json`), version: "1.0.1" };
    commit(sandbox, name, "Release 1.0.1", { "package.json": manifest });
    sandbox.git(name, "tag", "--message", "v1.0.1", "v1.0.1");
    sandbox.git(name, "push", "--quiet", "--follow-tags");
  }
  async function notices(...flags) {
    const { code, stdout, output } = await propagate(sandbox, ["core", "--bump", "none", "--yes", "--json", ...flags]);
    expect(code, output).toBe(0);
    const events = stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    return events.filter(({ type }) => type === "notice").map(({ message }) => message);
  }
  async function follow(notice) {
    const { code, output } = await propagate(sandbox, [.../"propagate (.*)"/.exec(notice)[1].split(" "), "--yes"]);
    expect(code, output).toBe(0);
  }
  return { sandbox, proxy, notices, follow };
}

test("a run with nothing to update names a dependent that was never uploaded, and its command finishes the release", async () => {
  const { sandbox, notices, follow } = await useStoppedRelease();
  const before = repositoryState(sandbox, "app");

  const found = await notices();
  expect(found).toEqual([`${MISSING} To finish that release, run "propagate app --bump current".`]);
  expect((await propagate(sandbox, ["core", "--bump", "none"])).output).toContain(MISSING);
  await follow(found[0]);

  expect(await registry.tags("app")).toEqual({ latest: "1.0.1" });
  expect(repositoryState(sandbox, "app")).toEqual(before);
  expect(await notices()).toEqual([]);
});

test("once the branch has moved on, the command releases a new version", async () => {
  const { sandbox, notices, follow } = await useStoppedRelease();
  commit(sandbox, "app", "More", { "more.js": "" });

  const found = await notices();
  expect(found).toEqual([expect.stringContaining(`${MISSING} The branch has moved on`)]);
  await follow(found[0]);

  expect(await registry.versions("app")).toEqual(["1.0.0", "1.0.2"]);
});

const byOthers = [`${MISSING} Propagate does not publish that: look at the job that does.`];
test.each([
  ["a private package", { app: { private: true } }, [], []],
  ["an excluded package", {}, ["--exclude", "app"], []],
  ["--no-checks", {}, ["--no-checks"], []],
  ["a command that may publish anywhere", { config: { shellCommands: { publish: "echo" } } }, [], []],
  ["a package that CI publishes", { config: { ignoredPublishes: ["app"] } }, [], byOthers],
  ["a package that nobody publishes", { config: { ignoredPublishes: ["app"] }, app: { seed: false } }, [], []],
  ["a package that a bot releases", { config: { packages: { app: { releasedBy: "bot" } } } }, [], byOthers],
])("the notice fits %s", async (_, options, flags, expected) => {
  const { notices } = await useStoppedRelease(options);

  expect(await notices(...flags)).toEqual(expected);
});

test("a dry run asks no registry, and a registry that fails stops no run", async () => {
  const { sandbox, proxy, notices } = await useStoppedRelease();
  proxy.fail(400, { times: Infinity, match: "app" });

  expect((await propagate(sandbox, ["core", "--bump", "none", "--dry-run"])).code).toBe(0);
  expect(proxy.requests).toEqual([]);
  expect(await notices()).toEqual(["The registry could not be asked whether it has what is tagged: app 1.0.1."]);
});
