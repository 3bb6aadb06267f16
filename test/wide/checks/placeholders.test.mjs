import { expect, test } from "vitest";
import { propagate, repositoryState, useRegistry } from "../../support/index.mjs";
import { expectExit, PAIR } from "../../support/runs.mjs";
import { useShippingFamily } from "../../support/shipped.mjs";

const registry = useRegistry();

async function useAppAt(version, published, config) {
  const { sandbox } = await useShippingFamily(
    registry,
    { ...PAIR, app: { ...PAIR.app, version, seed: false } },
    { config },
  );
  for (const one of published) await registry.seed({ name: "app", version: one });
  return sandbox;
}

test.each([
  ["0.0.0-development", ["3.2.0"], ["core"], {}],
  ["0.0.0-development", ["0.0.0-development", "3.2.0"], ["core"], {}],
  ["0.0.0-semantically-released", [], ["app"], {}],
  ["0.0.0-managed", ["3.2.0"], ["core"], { ignoredPublishes: ["app"] }],
  ["0.0.0", ["3.2.0"], ["core", "--bump", "prepatch"], {}],
])("the placeholder %s is refused: the registry has %j, with %j and %j", async (version, published, args, config) => {
  const sandbox = await useAppAt(version, published, config);
  const result = await propagate(sandbox, [...args, "--yes"]);
  expectExit(result, 1);
  expect(result.stderr).toContain(`app has the placeholder version ${version},`);
  expect(result.stderr).toContain('"releasedBy": "bot"');
  expect(await registry.versions("core")).toEqual(["1.0.0"]);
  expect(repositoryState(sandbox, "app")).toMatchObject({ clean: true, tags: [] });
});

test.each([
  ["0.0.0", ["0.0.0"], "core", "0.0.1"],
  ["0.0.0", [], "app", "0.0.1"],
  ["0.0.0-alpha.1", ["0.0.0-alpha.1", "3.2.0"], "core", "0.0.0-alpha.2"],
  ["0.0.0-development", ["3.2.0"], "app@3.2.1", "3.2.1"],
])("%s is released where the registry has %j, from the origin %s", async (version, published, origin, next) => {
  const sandbox = await useAppAt(version, published);
  expectExit(await propagate(sandbox, [origin, "--yes"]), 0);
  expect(await registry.versions("app")).toContain(next);
});
