// Faults that take a certain version of a package manager, seen from the command line.
import { expect, test } from "vitest";
import { tokenFor, versionNamed } from "../../managers/project.mjs";
import { logOut, mockIdentity } from "../../registry/identity.mjs";
import { propagate, repositoryState, startPropagate, useProxy, useRegistry } from "../../support/index.mjs";
import { expectSettled, release } from "../../support/releases.mjs";
import { expectExit, JOURNAL, PAIR, usePublishedFamily, versionOf } from "../../support/runs.mjs";

const registry = useRegistry();

const RELEASE = ["core", "--yes"];

function useFamily(title, family, options) {
  const { tool, toolchain = { npm: 11 } } = versionNamed(title);
  return usePublishedFamily(registry, family, { manager: tool, toolchain, lockfile: tool === "yarn4", ...options });
}

function expectRefusedAtStart(sandbox, result, text) {
  expectExit(result, 1);
  expect(result.stderr).toContain(text);
  expect([versionOf(sandbox, "core"), sandbox.exists(JOURNAL)]).toEqual(["1.0.0", false]);
}

test("a Yarn 1 project with a token is released beside npm 12", async () => {
  const { sandbox, proxy } = await useFamily("Yarn 1", { core: { name: "@s/core" } }, { toolchain: { npm: 12 } });
  registry.makePrivate("@s/core");
  await release(sandbox, "core");
  expect(proxy.accepted()).toEqual(["@s/core@1.0.1"]);
});

// What pnpm 11 makes of the exemption is in install.test.mjs.
test.each([
  ["pnpm 12", ""],
  ["pnpm 12", "minimumReleaseAge: 1440\n"],
])("%s: the exemption for a fresh version is committed with the lockfile (setting: %j)", async (title, gate) => {
  const members = { app: { dependencies: { core: "^1.0.0" }, scripts: { build: "true" } } };
  const family = {
    core: "1.0.0",
    site: { members, tree: { "pnpm-workspace.yaml": `packages: [packages/*]\n${gate}` } },
  };
  const { sandbox } = await useFamily(title, family, { git: true, lockfile: true, commands: { install: undefined } });

  const { output } = await release(sandbox, "core");

  expect(output).toContain("pnpm-workspace.yaml now exempts core@1.0.1");
  expect(sandbox.git("site", "show", "HEAD", "--", "pnpm-workspace.yaml")).toContain('+  - "core@1.0.1"');
  await expectSettled(sandbox, "pnpm", "site");
});

test("pnpm 12 is watched at publishConfig.registry, which it prefers to a scope's", async () => {
  const [own, ofScope] = [await useProxy(registry), await useProxy(registry)];
  registry.addToken("own");
  const tree = { ".npmrc": `@s:registry=${ofScope.url}\n${tokenFor(own, "own")}${tokenFor(ofScope, "own")}` };
  const { sandbox } = await useFamily("pnpm 12", {
    core: { name: "@s/core", publishConfig: { registry: own.url }, tree },
  });
  await release(sandbox, "core");
  expect([own.accepted(), ofScope.requests]).toEqual([["@s/core@1.0.1"], []]);
});

test.each([
  ["npm 10", true],
  ["npm 12", false],
  ["pnpm 12", true],
  ["Yarn 4", true],
  ["Bun", true],
])(
  "%s: whether 1.0.1 is released while 2.0.0 is under next, or else refused at the start: %s",
  async (title, isReleased) => {
    const { sandbox } = await useFamily(title, { core: "1.0.0" }, { git: true });
    await registry.seed({ name: "core", version: "2.0.0" }, { tag: "next" });
    if (!isReleased) {
      expectRefusedAtStart(sandbox, await propagate(sandbox, RELEASE), "--tag latest");
      expect(repositoryState(sandbox, "core").remoteTags).toEqual(["v1.0.0"]);
    }
    await release(sandbox, "core", ...(isReleased ? [] : ["--tag", "latest"]));
    expect(await registry.tags("core")).toEqual({ latest: "1.0.1", next: "2.0.0" });
  },
);

test("an upload that gets a 503 is tried again", async () => {
  const { sandbox, proxy } = await useFamily("Bun", { core: "1.0.0" });
  proxy.fail(503, { match: ({ kind }) => kind === "upload" });
  await release(sandbox, "core");
  expect(proxy.uploads().map(({ status }) => status)).toEqual([503, 201]);
});

test.each([
  ["npm 12", "npm stage publish"],
  ["pnpm 12", "pnpm stage publish --no-git-checks"],
])(
  "%s: a staged version is checked, reported as staged, and named by a dependent that waits",
  async (title, publish) => {
    const { sandbox, proxy } = await useFamily(title, PAIR, { commands: { publish } });
    const isStaging = ({ path }) => path.startsWith("/-/stage/package/");
    proxy.answer((record) => isStaging(record) && [201, { stageId: "1b9d6bcd-bbfd-4b2d-9b5d-ab8dfbbd4bed" }]);
    await registry.seed({ name: "core", version: "1.0.1" });
    expectRefusedAtStart(sandbox, await propagate(sandbox, RELEASE), "core 1.0.1 is on the registry already");

    const run = startPropagate(sandbox, [...RELEASE, "--bump", "minor"]);
    await run.waitFor("core@1.1.0 (staged");
    await registry.seed({ name: "core", version: "1.1.0" });
    const result = await run.exited;
    expectExit(result, 0);
    expect(result.stdout).toMatch(/^Staged.*app@1\.0\.1/m);
    expect(result.stdout).not.toMatch(/^Published.*app/m);
    expect(proxy.requests.filter(isStaging)).toHaveLength(2);
  },
);

test.each(["npm 10", "pnpm 10", "pnpm 12", "Yarn 4", "Bun"])(
  "%s: a dependent without a trusted publisher is refused at the start, and released with one",
  async (title) => {
    const toolchain = { npm: 11, ...versionNamed(title).toolchain };
    const { sandbox, proxy } = await useFamily(title, PAIR, { toolchain, commands: { install: undefined } });
    logOut(sandbox);
    const trusted = ["core"];
    const env = mockIdentity(proxy, trusted);
    const refused = await propagate(sandbox, RELEASE, { env });
    expectRefusedAtStart(sandbox, refused, "app has no trusted publisher");
    expect(refused.stderr).not.toContain("core has no");

    trusted.push("app");
    expectExit(await propagate(sandbox, RELEASE, { env }), 0);
    expect(proxy.accepted()).toEqual(["core@1.0.1", "app@1.0.1"]);
  },
);

test.each([
  ["npm 10", "npm publish", "cannot use trusted publishing"],
  ["Bun", "bun publish", "Bun cannot use trusted publishing"],
  ["npm 10", undefined, 'Provenance demands that the "repository.url" of core is https://forge.test/me/app'],
])(
  "%s, with the command %s: in a public repository, a package of another one is refused: %s",
  async (title, publish, message) => {
    const { sandbox, proxy } = await useFamily(
      title,
      { core: { repository: "https://forge.test/me/core.git" } },
      { commands: { publish } },
    );
    logOut(sandbox);
    const env = mockIdentity(proxy, ["core"], { visibility: "public" });
    // Without an answer to its first question, a run that passed its checks still would not go on to sign anything.
    expectRefusedAtStart(sandbox, await propagate(sandbox, ["core"], { env }), message);
  },
);

test("npm's allow-file=none does not keep a tarball from being uploaded", async () => {
  const { sandbox, proxy } = await useFamily("npm 12", { core: { tree: { ".npmrc": "allow-file=none\n" } } });
  await release(sandbox, "core");
  expect(proxy.accepted()).toEqual(["core@1.0.1"]);
});
