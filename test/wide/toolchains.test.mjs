import { expect, test } from "vitest";
import { createFamily, manage, TOKEN, TOOLCHAINS, useProxy, useRegistry, useSandbox } from "../support/index.mjs";

const registry = useRegistry();

test.each(TOOLCHAINS.node)("a sandbox runs Node %i", async (node) => {
  const sandbox = await useSandbox({ toolchain: { node } });

  expect(await sandbox.exec("node", ["--version"])).toMatch(`v${node}.`);
});

test.each(["npm", "pnpm"].flatMap((manager) => TOOLCHAINS[manager].map((major) => [manager, major])))(
  "%s %i installs from the sandbox's registry and publishes to it",
  async (manager, major) => {
    const proxy = await useProxy(registry);
    const sandbox = await useSandbox({ registry: proxy, toolchain: { [manager]: major } });
    const family = { core: "1.0.0", app: { seed: false, dependencies: { core: "^1.0.0" } } };
    await createFamily(sandbox, family, { manager, git: false });
    expect(await sandbox.exec(manager, ["--version"], { cwd: "app" })).toMatch(new RegExp(`^${major}\\.`));
    expect(await sandbox.exec(manager, ["config", "get", "registry"], { cwd: "app" })).toBe(proxy.url);

    await manage(sandbox, manager, "install", "app");
    await manage(sandbox, manager, "publish", "app");

    expect(proxy.uploads()).toMatchObject([{ accepted: true, headers: { authorization: `Bearer ${TOKEN}` } }]);
    expect(new Set(proxy.requests.flatMap(({ name }) => name ?? []))).toEqual(new Set(["core", "app"]));
  },
);
