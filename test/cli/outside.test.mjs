import { expect, test } from "vitest";
import { propagate, useSandbox } from "../support/index.mjs";
import { jsonOf, manifests, outputOf, planned } from "./helpers.mjs";

async function useFamily(family) {
  const sandbox = await useSandbox();
  sandbox.write({ ".propagaterc": { version: "2.0" }, ...manifests(family) });
  return sandbox;
}

test("an outside origin moves ranges as a version that is out, and a dev range releases nothing", async () => {
  const sandbox = await useFamily({
    pin: { dependencies: { qs: "6.13.0" } },
    alias: { optionalDependencies: { query: "npm:qs@~6.13.0" } },
    ahead: { dependencies: { qs: "^6.17.0" } },
    behind: { dependencies: { qs: "^5.0.0" } },
    peer: { peerDependencies: { qs: "^6.0.0" } },
    tool: { devDependencies: { qs: "^6.0.0" } },
    server: { dependencies: { pin: "^1.0.0" } },
    tester: { devDependencies: { pin: "^1.0.0" } },
  });

  const { updates, held, outside } = await jsonOf(sandbox, ["qs@v6.16.0", "--dry-run"]);

  expect(updates.map(({ name, version, ranges }) => [name, version?.to, ranges[0].to])).toEqual([
    ["alias", "1.0.1", "npm:qs@~6.16.0"],
    ["pin", "1.0.1", "6.16.0"],
    ["tool", undefined, "^6.16.0"],
    ["server", "1.0.1", "^1.0.1"],
    ["tester", undefined, "^1.0.1"],
  ]);
  expect([held.map(({ directory }) => directory), outside]).toEqual([
    ["./behind"],
    [{ name: "qs", version: "6.16.0" }],
  ]);
});

test("it goes together with a scanned origin, whose bump is not its own", async () => {
  const sandbox = await useFamily({ core: {}, app: { dependencies: { core: "^1.0.0", "@s/qs": "6.13.0" } } });
  const output = await outputOf(sandbox, ["core", "@s/qs@6.16.0", "--bump", "minor", "--dry-run"]);
  expect(output).toContain('"@s/qs": "6.13.0" -> "6.16.0"');
  expect(output).toContain('"core": "^1.0.0" -> "^1.1.0"');
});

test("a directory of that name keeps its meaning, with a warning that names the other spelling", async () => {
  const sandbox = await useFamily({ qs: { name: "@acme/qs" }, app: { dependencies: { qs: "6.13.0" } } });
  const { updates, warnings } = await jsonOf(sandbox, ["qs@6.16.0", "--dry-run"]);
  expect([updates.map(({ name }) => name), warnings]).toEqual([
    ["@acme/qs"],
    [expect.stringContaining("npm:qs@6.16.0")],
  ]);
  expect(await planned(sandbox, ["npm:qs@6.16.0"])).toEqual(["./app@1.0.1"]);
});

test.each([
  [["sq@6.16.0"], "unknown-package", /^(?!If it is)/],
  [["qs"], "unknown-package", /qs@latest/],
  [["qs@^6.16.0"], "unknown-package", /exact version/],
  [["qs@minor"], "unknown-package", /exact version/],
  [["app@latest"], "usage", /a version such as/],
  [["qs@6.16.0", "qs@5.2.1"], "usage", /a run of its own/],
])("%j is refused", async (origins, code, hint) => {
  const sandbox = await useFamily({ app: { dependencies: { qs: "6.13.0" } } });
  const result = await propagate(sandbox, [...origins, "--dry-run", "--json"]);
  expect([result.code, JSON.parse(result.stdout).error]).toMatchObject([
    2,
    { code, hint: expect.stringMatching(hint) },
  ]);
});

test("--only keeps a plan to the way from the origins to the named packages", async () => {
  const uses = (name, field = "dependencies") => ({ [field]: { [name]: "^1.0.0" } });
  const sandbox = await useFamily({
    core: uses("qs"),
    left: uses("core"),
    right: uses("core"),
    shop: uses("left"),
    blog: uses("right"),
    beyond: uses("shop"),
    alone: {},
  });
  const only = (origin, ...ends) => planned(sandbox, [origin, ...ends.flatMap((end) => ["--only", end])]);
  expect(await only("core", "shop")).toEqual(["./core@1.0.1", "./left@1.0.1", "./shop@1.0.1"]);
  expect(await only("core", "left", "r*")).toEqual(["./core@1.0.1", "./left@1.0.1", "./right@1.0.1"]);
  expect(await only("qs@1.2.0", "right")).toEqual(["./core@1.0.1", "./right@1.0.1"]);
  const { updates, warnings } = await jsonOf(sandbox, ["core", "--only", "alone", "--dry-run"]);
  expect([updates.length, warnings]).toEqual([1, [expect.stringContaining("--only names alone")]]);
  expect((await propagate(sandbox, ["core", "--only", "shpo", "--dry-run"])).stderr).toContain('Did you mean "shop"?');
});

test("--only does not choose between two packages of one name", async () => {
  const middle = { name: "middle", dependencies: { core: "^1.0.0" } };
  const sandbox = await useFamily({ core: {}, middle, second: middle, shop: { dependencies: { middle: "^1.0.0" } } });
  const { stderr } = await propagate(sandbox, ["core", "--only", "shop", "--dry-run"]);
  expect(stderr).toContain('More than one package is named "middle"');
});
