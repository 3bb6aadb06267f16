// The key publishDirectory names what is packed, for packages whose build writes a manifest of its own.
import { expect, test } from "vitest";
import { commit, propagate, useRegistry } from "../../support/index.mjs";
import { configure, expectExit, failsIn, mend } from "../../support/runs.mjs";
import { publishedFiles, remoteRefs, useShippingFamily } from "../../support/shipped.mjs";

const registry = useRegistry();
const IGNORED = { ".gitignore": "node_modules/\n.yarn/\npkg/\ndist/\n" };

/** A package whose entry point exists only in the directory that its build writes. */
function builtInto(directory, { manifest = "package.json", tree, ...fields } = {}) {
  const build = `mkdir -p ${directory} && cp source.js ${directory}/built.js && cp ${manifest} ${directory}/package.json`;
  return { main: "built.js", scripts: { build }, tree: { "source.js": "built", ...tree }, ...fields };
}

const inPkg = ({ tree, ...fields } = {}) => builtInto("pkg", { tree: { ...IGNORED, ...tree }, ...fields });

async function expectBuildPublished(name) {
  expect(await publishedFiles(registry, name)).toEqual({
    "built.js": "built",
    "package.json": expect.stringContaining('"1.0.1"'),
  });
}

/** The seeded release is of the sources. */
const seedBuilds = (...names) =>
  Promise.all(
    names.map((name) => registry.seed({ name, version: "1.0.0", main: "built.js" }, { tree: { "built.js": "old" } })),
  );

test.each([
  ["npm", "build-first"],
  ["pnpm", "together"],
  ["yarn1", "stepwise"],
  ["yarn4", "stepwise"],
  ["bun", "build-first"],
])("%s, %s: the directory is published, and dependents are tested against it", async (manager, strategy) => {
  const family = { core: inPkg(), app: inPkg({ dependencies: { core: "^1.0.0" } }) };
  const { sandbox } = await useShippingFamily(registry, family, {
    manager,
    seed: false,
    commands: { install: undefined },
    config: {
      strategy,
      publishDirectory: "./pkg",
      packages: { app: { shellCommands: { test: "grep -qx built node_modules/core/built.js" } } },
    },
  });
  await seedBuilds("core", "app");
  expectExit(await propagate(sandbox, ["core", "--yes"]), 0);
  for (const name of ["core", "app"]) await expectBuildPublished(name);
  expect((await registry.manifest("app", "1.0.1")).dependencies).toEqual({ core: "^1.0.1" });
});

test("a rehearsal packs the directory of its copy, also for a package that a bot releases", async () => {
  const family = {
    base: {},
    core: inPkg({ dependencies: { base: "^1.0.0" } }),
    app: { dependencies: { core: "^1.0.0" } },
  };
  const packages = {
    core: { publishDirectory: "pkg", releasedBy: "bot" },
    app: { shellCommands: { test: "grep -qx built node_modules/core/built.js" } },
  };
  const { sandbox } = await useShippingFamily(registry, family, {
    commands: { install: undefined },
    config: { packages },
  });
  const result = await propagate(sandbox, ["base", "--rehearse"]);
  expectExit(result, 0);
  expect(result.stdout).toMatch(/passed +core\npassed +app/);
  expect(sandbox.exists("core/pkg")).toBe(false);
});

test.each(["pnpm", "bun"])("%s: publishConfig.directory wins", async (manager) => {
  const core = inPkg({ publishConfig: { directory: "pkg" } });
  const { sandbox } = await useShippingFamily(registry, { core }, { manager, config: { publishDirectory: "dist" } });
  expectExit(await propagate(sandbox, ["core", "--yes"]), 0);
  await expectBuildPublished("core");
});

test("a directory outside the package is packed, and built again if it changed during a stop", async () => {
  const kit = { tree: IGNORED, members: { core: builtInto("../../dist/libs/core") } };
  const { sandbox } = await useShippingFamily(
    registry,
    { kit },
    {
      commands: { test: failsIn("core") },
      config: { packages: { core: { publishDirectory: "../../dist/libs/core" } } },
    },
  );
  expectExit(await propagate(sandbox, ["core", "--yes"]), 1);
  mend(sandbox);
  sandbox.write({ "kit/dist/libs/core/built.js": "from other source" });
  expectExit(await propagate(sandbox, ["resume", "--yes"]), 0);
  await expectBuildPublished("core");
});

test("the built manifest is no second package, where the scan reaches it", async () => {
  const config = { depth: 2, packages: { core: { publishDirectory: "../../dist/core" } } };
  const family = { "libs/core": builtInto("../../dist/core") };
  const { sandbox } = await useShippingFamily(registry, family, { git: false, config });
  expectExit(await propagate(sandbox, ["core", "--rehearse"]), 0);
  expect(sandbox.exists("dist")).toBe(false);
  sandbox.write({ "dist/core/package.json": { name: "core", version: "1.0.0" } });
  expectExit(await propagate(sandbox, ["core", "--yes"]), 0);
  await expectBuildPublished("core");
});

test.each([
  ["an old version", { version: "1.0.0" }, "pkg", /says app@1.0.0, where the plan has app@1.0.1/],
  ["an old range", { dependencies: { core: "^1.0.0" } }, "pkg", /has core as "\^1.0.0", where the plan has "\^1.0.1"/],
  ["no manifest", {}, "out", /There is no package.json to pack in .*out\.[\s\S]*correct "publishDirectory"/],
])("a directory with %s stops the run before anything is public", async (_, fields, publishDirectory, message) => {
  const app = inPkg({ manifest: "template.json", dependencies: { core: "^1.0.0" } });
  const { sandbox, proxy } = await useShippingFamily(registry, { core: {}, app });
  commit(sandbox, "app", "Add a template", {
    "template.json": { name: "app", version: "1.0.1", main: "built.js", ...fields },
  });
  configure(sandbox, { strategy: "build-first", packages: { app: { publishDirectory } } });
  const before = remoteRefs(sandbox, "app");
  const result = await propagate(sandbox, ["core", "--yes"]);
  expectExit(result, 1);
  expect(result.stderr).toMatch(message);
  expect([remoteRefs(sandbox, "app"), proxy.uploads()]).toEqual([before, []]);
});
