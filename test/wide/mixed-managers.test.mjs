import { expect, test } from "vitest";
import {
  changeCode,
  createFamily,
  load,
  MANAGERS,
  propagate,
  repositoryState,
  useRegistry,
  useSandbox,
} from "../support/index.mjs";
import { expectSettled, release } from "../support/releases.mjs";

const registry = useRegistry();

const PLAIN = { outside: "^1.0.0", sibling: "^1.0.0", pin: "1.0.0" };
const PROTOCOLS = { outside: "catalog:", sibling: "workspace:^", pin: "workspace:1.0.0", catalog: { core: "^1.0.0" } };

const started = ({ stdout }, step) =>
  stdout
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line))
    .filter((event) => event.type === "step-started" && event.step === step)
    .map(({ directory }) => directory);

test.each([
  { manager: "npm", ...PLAIN },
  { manager: "yarn1", ...PLAIN },
  { manager: "pnpm", ...PROTOCOLS, catalogFile: "pnpm-workspace.yaml" },
  { manager: "yarn4", ...PROTOCOLS, catalogFile: ".yarnrc.yml" },
  { manager: "bun", ...PROTOCOLS, catalogFile: "package.json" },
])("a $manager workspace is installed once, committed once and published with plain ranges", async (row) => {
  const { manager, outside, sibling, pin, catalog, catalogFile } = row;
  const sandbox = await useSandbox({ registry });
  const members = {
    parser: { dependencies: { core: outside } },
    cli: { name: "@kit/cli", dependencies: { parser: sibling } },
    site: { private: true, dependencies: { parser: pin } },
    idle: "1.0.0",
  };
  await createFamily(sandbox, { kit: { manager, catalog, members, lockfile: true }, core: "1.0.0" });
  await registry.seed(
    { name: "core", version: "1.0.1" },
    { fresh: true, tree: { "index.js": "exports.mark = 'fixed'" } },
  );
  sandbox.write({ "core/package.json": { name: "core", version: "1.0.1" } });

  const result = await release(sandbox, "core", "--bump", "none", "--json");

  expect(started(result, "install")).toEqual(["./kit"]);
  expect((await registry.manifest("parser", "1.0.1")).dependencies).toEqual({ core: "^1.0.1" });
  expect((await registry.manifest("@kit/cli", "1.0.1")).dependencies).toEqual({ parser: "^1.0.1" });
  expect(await registry.versions("core")).toEqual(["1.0.0", "1.0.1"]);
  expect(await registry.versions("idle")).toEqual(["1.0.0"]);
  expect(await registry.versions("site")).toEqual([]);

  const { subjects, remoteTags } = repositoryState(sandbox, "kit");
  expect(subjects).toEqual(["chore: release parser 1.0.1, @kit/cli 1.0.1, site 1.0.1", "Start"]);
  expect(remoteTags.filter((tag) => tag.endsWith("1.0.1"))).toEqual(["@kit/cli@1.0.1", "parser@1.0.1", "site@1.0.1"]);
  expect(sandbox.git("kit", "show", "--name-only", "--format=").split("\n")).toEqual(
    expect.arrayContaining([MANAGERS[manager].lockfile, catalogFile ?? "packages/parser/package.json"]),
  );
  await expectSettled(sandbox, manager, "kit");
  expect((await load(sandbox, "kit/packages/site")).dependencies.parser.dependencies.core.mark).toBe("fixed");
});

test("one run takes each package through its own manager, past release-age gates that stay as they are", async () => {
  const sandbox = await useSandbox({ registry });
  const gates = {
    npm: { ".npmrc": "min-release-age=1\n" },
    pnpm: { "pnpm-workspace.yaml": "minimumReleaseAge: 1440\n" },
    yarn1: {},
    // Its gate is on by default.
    yarn4: {},
    bun: { "bunfig.toml": "[install]\nminimumReleaseAge = 86400\n" },
  };
  const chain = ["bun", "yarn1", "pnpm", "yarn4", "npm"];
  const names = ["core", ...chain.map((manager) => `with-${manager}`)];
  const scripts = { build: "node build.js" };
  const build = `require("fs").writeFileSync("agent.txt", process.env.npm_config_user_agent);`;
  const links = chain.map((manager, at) => [
    names[at + 1],
    {
      manager,
      scripts,
      lockfile: true,
      dependencies: { [names[at]]: "^1.0.0" },
      tree: { ...gates[manager], "build.js": build, "agent.txt": "" },
    },
  ]);
  await createFamily(sandbox, { core: { manager: "bun" }, ...Object.fromEntries(links) });
  changeCode(sandbox, "core");

  await release(sandbox, "core");

  const agents = { npm: /^npm\//, pnpm: /^pnpm\//, yarn1: /^yarn\/1/, yarn4: /^yarn\/4/, bun: /^bun\// };
  for (const [at, manager] of chain.entries()) {
    const name = names[at + 1];
    expect((await registry.manifest(name, "1.0.1")).dependencies).toEqual({ [names[at]]: "^1.0.1" });
    expect(sandbox.read(`${name}/agent.txt`)).toMatch(agents[manager]);
    expect(repositoryState(sandbox, name).remoteTags).toEqual(["v1.0.0", "v1.0.1"]);
    for (const [file, text] of Object.entries(gates[manager])) expect(sandbox.read(`${name}/${file}`)).toBe(text);
    await expectSettled(sandbox, manager, name);
  }
  const top = await load(sandbox, "with-npm");
  expect(names.slice(0, -1).reduceRight((loaded, name) => loaded.dependencies[name], top).mark).toBe("fixed");
});

test("a release-age gate still refuses a young version that the run did not release, and the error says so", async () => {
  const sandbox = await useSandbox({ registry });
  await registry.seed({ name: "stranger", version: "1.0.0" }, { fresh: true });
  await createFamily(sandbox, {
    core: { manager: "bun" },
    app: { manager: "yarn4", dependencies: { core: "^1.0.0", stranger: "^1.0.0" } },
  });

  const { code, stderr } = await propagate(sandbox, ["core", "--yes"]);

  expect(code).toBe(1);
  expect(stderr).toContain("npmPreapprovedPackages");
  expect(await registry.versions("app")).toEqual(["1.0.0"]);
});

test("npm may publish a tarball in which the workspace's own manager has replaced the ranges", async () => {
  const sandbox = await useSandbox({ registry });
  const members = { core: "1.0.0", app: { dependencies: { core: "workspace:^" } } };
  const shellCommands = { publish: "bun pm pack && npm publish ./*.tgz" };
  await createFamily(sandbox, { kit: { manager: "bun", lockfile: true, members } }, { config: { shellCommands } });

  await release(sandbox, "app");

  expect((await registry.manifest("app", "1.0.1")).dependencies).toEqual({ core: "^1.0.0" });
});
