import { describe, expect, test } from "vitest";
import { VERSIONS } from "../../managers/project.mjs";
import { createFamily, propagate, TOKEN, useProxy, useRegistry, useSandbox } from "../../support/index.mjs";
import { expectSettled, release } from "../../support/releases.mjs";
import { expectExit, usePublishedFamily } from "../../support/runs.mjs";

const registry = useRegistry();

/** Between them these cover each version of Node. */
const NODES = { "npm 10": 20, "npm 11": 24, "npm 12": 26, "pnpm 10": 20, "pnpm 11": 24, "pnpm 12": 26 };
const PUBLISH = {
  npm: "npm publish",
  pnpm: "pnpm publish --no-git-checks",
  yarn1: "yarn publish --non-interactive",
  yarn4: "yarn npm publish",
  bun: "bun publish",
};

describe.each(VERSIONS.map((version) => [version.title, version]))("%s", (title, { tool, toolchain }) => {
  test(`a private scoped package and its dependent are released, on Node ${NODES[title] ?? "as installed"}`, async () => {
    const proxy = await useProxy(registry);
    const sandbox = await useSandbox({ registry: proxy, toolchain: { ...toolchain, node: NODES[title] } });
    const family = {
      core: { name: "@s/core" },
      app: { name: "@s/app", dependencies: { "@s/core": "^1.0.0" } },
    };
    await createFamily(sandbox, family, { manager: tool, lockfile: true });
    for (const { name } of Object.values(family)) registry.makePrivate(name);

    await release(sandbox, "core");

    expect(proxy.accepted()).toEqual(["@s/core@1.0.1", "@s/app@1.0.1"]);
    expect(proxy.uploads().map(({ tag, headers }) => [tag, headers.authorization])).toEqual(
      Array(2).fill(["latest", `Bearer ${TOKEN}`]),
    );
    expect(proxy.uploads()[1].manifest.dependencies).toEqual({ "@s/core": "^1.0.1" });
    await expectSettled(sandbox, tool, "app");
  });

  // The oldest and the newest npm stand for the one between them.
  if (title === "npm 11") return;
  test("a prerelease's dist-tag and a one-time password arrive, built in, by a command and through a script", async () => {
    const family = {
      one: {},
      two: {},
      three: { scripts: { ship: PUBLISH[tool] } },
      // pnpm takes no second --tag, so the checks refuse such a script.
      four: { scripts: { ship: `${PUBLISH[tool]} --tag ${tool === "pnpm" ? '"$PROPAGATE_TAG"' : "latest"}` } },
    };
    const ship = { shellCommands: { publish: `${PUBLISH[tool].split(" ")[0]} run ship` } };
    const packages = { two: { shellCommands: { publish: PUBLISH[tool] } }, three: ship, four: ship };
    const options = { manager: tool, toolchain, lockfile: tool === "yarn4", config: { packages } };
    const { sandbox, proxy } = await usePublishedFamily(registry, family, options);
    proxy.requireOtp("246810");

    const result = await propagate(sandbox, [
      ...Object.keys(family),
      "--bump",
      "1.1.0-rc.0",
      "--otp",
      "246810",
      "--yes",
    ]);

    expectExit(result, 0);
    expect(result.output).not.toContain("246810");
    for (const name of Object.keys(family))
      expect(await registry.tags(name), name).toEqual({ latest: "1.0.0", rc: "1.1.0-rc.0" });
  });
});
