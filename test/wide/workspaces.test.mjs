import { describe, expect, test } from "vitest";
import { changeCode, load, repositoryState, useRegistry } from "../support/index.mjs";
import { expectSettled, release } from "../support/releases.mjs";
import { decline, publishedRanges, useInstalledFamily } from "../support/workspaces.mjs";

const registry = useRegistry();

const setUp = (family, config) => useInstalledFamily(registry, family, config);
const rangesOf = (name) => publishedRanges(registry, name);

describe("a chain that leaves a workspace and comes back", () => {
  test.each([
    { manager: "npm", pin: "1.0.0" },
    { manager: "pnpm", pin: "workspace:1.0.0" },
  ])("keeps exact pins on the sibling in both commits, with $manager", async ({ manager, pin }) => {
    const members = {
      parser: { devDependencies: { cli: pin } },
      cli: { dependencies: { parser: pin, theme: "^1.0.0" } },
      docs: { private: true, dependencies: { theme: "^1.0.0" }, devDependencies: { parser: pin } },
    };
    const sandbox = await setUp(
      { kit: { manager, members }, theme: { dependencies: { parser: "^1.0.0" } } },
      { changelog: true },
    );
    changeCode(sandbox, "kit/packages/parser");

    await release(sandbox, "parser");

    expect(await rangesOf("parser")).toEqual({ cli: "1.0.0" });
    expect(await rangesOf("cli")).toEqual({ parser: "1.0.1", theme: "^1.0.1" });
    expect(sandbox.readJson("kit/packages/parser/package.json").devDependencies.cli).toBe(
      pin.replace("1.0.0", "1.0.1"),
    );
    expect(sandbox.read("kit/packages/cli/CHANGELOG.md")).toMatch(
      /\n\n- Update parser to 1.0.1\n- Update theme to 1.0.1\n$/,
    );
    expect(sandbox.read("kit/packages/parser/CHANGELOG.md")).not.toContain("cli");
    expect(repositoryState(sandbox, "kit").subjects).toHaveLength(3);
    await expectSettled(sandbox, manager, "kit");
    const { parser, theme } = (await load(sandbox, "kit/packages/cli")).dependencies;
    expect([parser.mark, theme.dependencies.parser.mark]).toEqual(["fixed", "fixed"]);

    expect(sandbox.git("kit", "show", "parser@1.0.1:packages/cli/package.json")).toContain(
      `"parser": "${pin.replace("1.0.0", "1.0.1")}"`,
    );
  });

  test("moves an npm override together with the root's own range", async () => {
    const kit = {
      manager: "npm",
      devDependencies: { core: "^1.0.0", theme: "^1.0.0" },
      overrides: { core: "^1.0.0" },
      members: { parser: { dependencies: { core: "^1.0.0" } } },
    };
    const sandbox = await setUp({ core: "1.0.0", kit, theme: { dependencies: { parser: "^1.0.0" } } });

    await release(sandbox, "core");

    expect(sandbox.readJson("kit/package.json")).toMatchObject({
      devDependencies: { core: "^1.0.1", theme: "^1.0.1" },
      overrides: { core: "^1.0.1" },
    });
    await expectSettled(sandbox, "npm", "kit");
  });
});

test("a workspace that is the root keeps its catalog's comments and quotes, and publishes a sibling before it installs it", async () => {
  const yaml = (version) =>
    `packages: ["packages/*"]\r\n\r\ncatalogs:\r\n  # Ours\r\n  own:\r\n    'core': '~${version}'   # in step\r\n`;
  const members = { core: "1.0.0", app: { dependencies: { core: "catalog:own" } } };
  const tree = { "pnpm-workspace.yaml": yaml("1.0.0") };
  const sandbox = await setUp({ ".": { manager: "pnpm", members, catalogs: { own: { core: "~1.0.0" } }, tree } });

  await release(sandbox, "core");

  expect(sandbox.read("pnpm-workspace.yaml")).toBe(yaml("1.0.1"));
  expect(await rangesOf("app")).toEqual({ core: "~1.0.1" });
  expect(repositoryState(sandbox, ".").subjects).toEqual([
    "chore: release app 1.0.1",
    "chore: release core 1.0.1",
    "Start",
  ]);
  await expectSettled(sandbox, "pnpm", ".");
});

describe("follow-ups", () => {
  const library = { devDependencies: { builder: "^1.0.0" } };
  const builder = { dependencies: { library: "^1.0.0" } };

  test("in a workspace that does not link them, a library gets its builder's new version after both are out", async () => {
    const sandbox = await setUp({ kit: { manager: "pnpm", members: { library, builder } } });

    await release(sandbox, "library");

    expect(await registry.versions("library")).toEqual(["1.0.0", "1.0.1"]);
    expect(await rangesOf("library")).toEqual({ builder: "^1.0.0" });
    expect(await rangesOf("builder")).toEqual({ library: "^1.0.1" });
    expect(sandbox.readJson("kit/packages/library/package.json")).toMatchObject({
      version: "1.0.1",
      devDependencies: { builder: "^1.0.1" },
    });
    expect(repositoryState(sandbox, "kit").subjects[0]).toBe("chore: update builder to 1.0.1");
    await expectSettled(sandbox, "pnpm", "kit");
  });

  test.each([
    { range: "workspace:1.0.0", operator: "" },
    { range: "workspace:^", operator: "^" },
  ])(
    "--allow-cycles publishes a cycle of $range with ranges that exist at that moment",
    async ({ range, operator }) => {
      const members = { a: { dependencies: { b: range } }, b: { dependencies: { a: range } } };
      const sandbox = await setUp({ kit: { members } });

      await release(sandbox, "a", "--allow-cycles");

      expect(await rangesOf("a")).toEqual({ b: `${operator}1.0.0` });
      expect(await rangesOf("b")).toEqual({ a: `${operator}1.0.1` });
      await expectSettled(sandbox, "bun", "kit");
    },
  );
});

describe("a no inside a workspace", () => {
  test("at the save of a dependent with a plain pin leaves its manifest alone", async () => {
    const members = { core: "1.0.0", app: { dependencies: { core: "1.0.0" } } };
    const sandbox = await setUp({ kit: { members } });
    const before = sandbox.read("kit/packages/app/package.json");

    await decline(sandbox, "app: save", "core");

    expect(sandbox.read("kit/packages/app/package.json")).toBe(before);
    await expectSettled(sandbox, "bun", "kit");
  });

  test("at a dependency's save publishes a bare range on its old version", async () => {
    const members = {
      core: "1.0.0",
      util: "1.0.0",
      app: { dependencies: { core: "workspace:*", util: "workspace:*" } },
    };
    const sandbox = await setUp({ kit: { members } });

    await decline(sandbox, "core: save", "core", "util");

    expect(await rangesOf("app")).toEqual({ core: "1.0.0", util: "1.0.1" });
    await expectSettled(sandbox, "bun", "kit");
  });

  test("at the save of a version that was set by hand holds back a bare range on it", async () => {
    const members = { core: { seed: false }, app: { seed: false, dependencies: { core: "workspace:^" } } };
    const sandbox = await setUp({ kit: { members } }, { changelog: true });

    const { output } = await decline(sandbox, "core: save", "core", "app", "--bump", "current");

    expect(output).toContain("app will not be published");
    expect(await registry.versions("app")).toEqual([]);
  });

  test("at a publish can be made up for with --bump current", async () => {
    const members = { core: "1.0.0", app: { dependencies: { core: "workspace:^" } } };
    const sandbox = await setUp({ kit: { members } });
    await decline(sandbox, "core: publish", "core");

    await release(sandbox, "core", "app", "--bump", "current");

    expect(await rangesOf("app")).toEqual({ core: "^1.0.1" });
    expect(await registry.versions("core")).toEqual(["1.0.0", "1.0.1"]);
  });

  // Without the checks, whose last look before a publish would hide a wrong plan.
  test.each(["workspace:^", "1.0.0", "catalog:"])(
    "at a publish holds back every sibling that has the version through %s, saved or not",
    async (range) => {
      const members = {
        core: "1.0.0",
        util: "1.0.0",
        early: { dependencies: { core: range } },
        late: { dependencies: { core: range, theme: "^1.0.0" } },
      };
      const family = {
        kit: { members, catalog: { core: "^1.0.0" } },
        theme: { dependencies: { util: "^1.0.0" } },
        site: { dependencies: { early: "^1.0.0" } },
      };
      const sandbox = await setUp(family);

      const { output } = await decline(sandbox, "core: publish", "core", "util", "--no-checks");

      for (const name of ["core", "early", "late", "site"])
        expect(await registry.versions(name), name).toEqual(["1.0.0"]);
      expect(await rangesOf("theme")).toEqual({ util: "^1.0.1" });
      expect(output).toContain("late will not be published: it would need the new version of core.");
      await expectSettled(sandbox, "bun", "kit");
    },
  );
});
