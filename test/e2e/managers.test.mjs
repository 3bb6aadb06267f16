import { expect, test } from "vitest";
import { createFamily, propagate, useRegistry, useSandbox } from "../support/index.mjs";

const registry = useRegistry();

test.each([
  { manager: "yarn1", range: "workspace:^", client: "yarn" },
  { manager: "pnpm", range: "workspace:^", publish: "npm publish", client: "npm" },
  { manager: "pnpm", range: "catalog:", publish: "npm publish", client: "npm" },
])("$client is not let publish $range as it stands", async ({ manager, range, publish, client }) => {
  const sandbox = await useSandbox({ registry });
  const members = { core: "1.0.0", app: { dependencies: { core: range } } };
  const catalog = range === "catalog:" ? { core: "^1.0.0" } : undefined;
  await createFamily(sandbox, { kit: { manager, members, catalog } }, { config: { shellCommands: { publish } } });
  const before = sandbox.snapshot("kit");

  const { code, stderr } = await propagate(sandbox, ["core", "--yes"]);

  expect(code).toBe(1);
  expect(stderr).toContain(`app has core as "${range}", which ${client} would publish as it stands.`);
  expect(sandbox.snapshot("kit")).toEqual(before);
});

test("what Yarn installs into git at a workspace's root is committed with the release, and nothing else there", async () => {
  const sandbox = await useSandbox({ registry });
  const install = "echo new > .pnp.cjs && touch .yarn/cache/new.zip notes.txt";
  const tree = { ".gitignore": "node_modules\n", ".pnp.cjs": "", ".yarn/cache/old.zip": "" };
  const kit = { manager: "yarn4", members: { parser: "1.0.0" }, tree };
  await createFamily(sandbox, { kit }, { config: { shellCommands: { install, publish: "" } } });

  expect((await propagate(sandbox, ["parser", "--yes"])).code).toBe(0);
  expect(sandbox.git("kit", "show", "--name-only", "--format=").split("\n")).toEqual([
    ".pnp.cjs",
    ".yarn/cache/new.zip",
    "packages/parser/package.json",
  ]);
});
