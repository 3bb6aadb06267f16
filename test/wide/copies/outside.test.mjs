import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { filesOf, loadClone, refsOf, useWholeFamily } from "../../support/building-first.mjs";
import { lockedVersions, seedOutside } from "../../support/copies.mjs";
import {
  commit,
  createFamily,
  propagate,
  remoteOf,
  repositoryState,
  useRegistry,
  useSandbox,
} from "../../support/index.mjs";
import { expectSettled } from "../../support/releases.mjs";
import { expectExit, JOURNAL, jsonLines, ledger, versionOf } from "../../support/runs.mjs";

const registry = useRegistry();

const GATES = {
  npm: { ".npmrc": "min-release-age=1\n" },
  pnpm: { "pnpm-workspace.yaml": "minimumReleaseAge: 1440\n" },
  bun: { "bunfig.toml": "[install]\nminimumReleaseAge = 86400\n" },
};

const PARSER = { dependencies: { qs: "6.13.0" } };
const SITE = { private: true, dependencies: { loose: "^1.0.0" } };
const PINNED = { private: true, dependencies: { pinner: "^1.0.0" } };

/** `qs`, `loose` and `pinner` are somebody else's. The fix is too young for a release-age gate. */
async function useFamily(family, defaults) {
  const sandbox = await useSandbox({ registry });
  await seedOutside(registry, { name: "qs", version: "6.13.0" });
  await seedOutside(registry, { name: "loose", version: "1.0.0", dependencies: { qs: "^6.0.0" } });
  await seedOutside(registry, { name: "pinner", version: "1.0.0", dependencies: { qs: "6.13.0" } });
  await createFamily(sandbox, family, { manager: "bun", lockfile: true, ...defaults });
  await seedOutside(registry, { name: "qs", version: "6.16.0" }, { mark: "fixed", fresh: true });
  return sandbox;
}

async function summaryOf(sandbox, ...args) {
  const result = await propagate(sandbox, [...args, "--yes", "--json"]);
  expectExit(result, 0);
  return jsonLines(result.stdout).find(({ type }) => type === "summary").summary;
}

test.each([
  ["npm", "stepwise"],
  ["pnpm", "build-first"],
  ["yarn1", "together"],
  ["yarn4", "stepwise"],
  ["bun", "build-first"],
])("with %s under %s, the fix reaches a pin, its dependent and a lockfile", async (manager, strategy) => {
  const server = { dependencies: { parser: "^1.0.0" } };
  const family = { parser: PARSER, server, site: SITE, pinned: PINNED };
  const sandbox = await useFamily(family, { manager, tree: GATES[manager] });

  const result = await propagate(sandbox, ["qs@6.16.0", "--strategy", strategy, "--yes"]);

  expectExit(result, 0);
  expect(result.stdout).toContain("lift any release-age gate");
  expect(result.stdout).toMatch(
    /Old copies remain:\n {2}pinned still installs qs 6\.13\.0, as pinner asks for 6\.13\.0\.\n$/,
  );
  for (const directory of ["parser", "server", "site"]) {
    expect(lockedVersions(sandbox, directory, manager, "qs")).toEqual(["6.16.0"]);
    expect(sandbox.git(directory, "log", "-1", "--format=%b")).toContain("For qs 6.16.0.");
  }
  await expectSettled(sandbox, manager, "server");
  expect(["parser", "server", "site"].map((one) => versionOf(sandbox, one))).toEqual(["1.0.1", "1.0.1", "1.0.0"]);
  expect(repositoryState(sandbox, "pinned").subjects).toEqual(["Start"]);
  expect((await loadClone(sandbox, "site", manager)).dependencies.loose.dependencies.qs.mark).toBe("fixed");
  sandbox.write({ "stranger/package.json": { dependencies: { server: "latest" } } });
  await sandbox.exec("bun", ["install"], { cwd: "stranger" });
  const script = 'require("server").dependencies.parser.dependencies.qs.mark';
  expect(await sandbox.exec("node", ["-p", script], { cwd: "stranger" })).toBe("fixed");
});

test("a package that only a lockfile names is an origin, and latest is asked of the registry", async () => {
  const sandbox = await useFamily({ site: SITE });
  const planned = await propagate(sandbox, ["qs@latest", "--dry-run", "--json"]);
  expect(JSON.parse(planned.stdout)).toMatchObject({
    outside: [{ name: "qs", version: "6.16.0" }],
    updates: [{ name: "site", lockfileOnly: true, because: ["qs"] }],
  });
  // The lockfile has these letters, but no such package.
  expectExit(await propagate(sandbox, ["oos@1.0.0", "--dry-run"]), 2);

  const result = await propagate(sandbox, ["qs@latest", "--yes"]);

  expectExit(result, 0);
  expect(result.stdout).toMatch(/No old copy of qs remains\.\n$/);
});

test.each([
  ["would raise a range", PARSER, "6.99.0"],
  ["would change nothing", PINNED, "9.0.0"],
])("a version that the registry lacks is refused before any write, where it %s", async (_, one, version) => {
  const sandbox = await useFamily({ one });
  const before = [filesOf(sandbox), refsOf(sandbox, ["one"])];
  for (const flag of ["--yes", "--rehearse"]) {
    const result = await propagate(sandbox, [`qs@${version}`, flag]);
    expectExit(result, 1);
    expect(result.stderr).toContain(`does not have qs ${version}`);
    expect(result.stderr).toContain("The latest of qs is 6.16.0");
  }
  expect([filesOf(sandbox), refsOf(sandbox, ["one"])]).toEqual(before);
  expect(sandbox.exists(JOURNAL)).toBe(false);
});

test("the summary has the copies of packages that were left out or held, and says where it could not look", async () => {
  const bare = { dependencies: { qs: "^5.0.0" }, lockfile: false };
  await seedOutside(registry, { name: "qs", version: "5.2.1" });
  const overriding = { ...SITE, overrides: { qs: "6.13.0" } };
  const tool = { devDependencies: { qs: "~6.13.0" } };
  const sandbox = await useFamily({ bare, overriding, site: SITE, tool });

  sandbox.write({ "bare/node_modules/.cache/file": "" });

  const summary = await summaryOf(sandbox, "qs@6.16.0", "--exclude", "site");

  expect(summary.published).toEqual([]);
  expect(sandbox.readJson("tool/package.json")).toMatchObject({ version: "1.0.0", devDependencies: { qs: "~6.16.0" } });
  expect(summary.outside).toEqual({ origins: [{ name: "qs", version: "6.16.0" }], unchecked: ["./bare"] });
  expect(summary.oldCopies.map(({ directory, version, heldBy }) => [directory, version, heldBy])).toEqual([
    ["./bare", "5.2.1", "range"],
    ["./overriding", "6.13.0", "override"],
    ["./site", "6.13.0", "left"],
  ]);
});

test("a published version that bundles or shrinkwraps an old copy is named until it is released", async () => {
  const [dependencies, manager] = [{ loose: "^1.0.0" }, "npm"];
  const sandbox = await useFamily({
    cli: { manager, dependencies, bundleDependencies: ["loose"] },
    wrapped: { manager, dependencies },
  });
  sandbox.git("wrapped", "mv", "package-lock.json", "npm-shrinkwrap.json");
  commit(sandbox, "wrapped", "Ship the lockfile");
  expectExit(await propagate(sandbox, ["cli", "wrapped", "--yes"]), 0);

  const { stdout } = await propagate(sandbox, ["qs@6.16.0", "--yes"]);

  for (const name of ["cli", "wrapped"])
    expect(stdout).toContain(`${name} still installs qs 6.13.0, as ${name} 1.0.1 brings that version along.`);
  expect((await summaryOf(sandbox, "qs@6.16.0", "cli", "wrapped")).oldCopies).toBeUndefined();
  expect((await summaryOf(sandbox, "qs@6.16.0")).oldCopies).toBeUndefined();
});

test("a member that --only leaves out is named while its published version pins the old one", async () => {
  const member = { dependencies: { qs: "catalog:" } };
  const sandbox = await useFamily({ kit: { members: { one: member, two: member }, catalog: { qs: "6.13.0" } } });
  const { oldCopies } = await summaryOf(sandbox, "qs@6.16.0", "--only", "one");
  expect(oldCopies).toMatchObject([{ path: ["two"], askerVersion: "1.0.0", version: "6.13.0", heldBy: "range" }]);
});

test("a shared lockfile is updated for any member that is kept", async () => {
  const sandbox = await useFamily({ kit: { members: { one: SITE, two: SITE, three: {} } } });
  const updatesFor = async (only) =>
    JSON.parse((await propagate(sandbox, ["qs@6.16.0", "--only", only, "-d", "--json"])).stdout).updates.map(
      ({ name }) => name,
    );
  expect([await updatesFor("one"), await updatesFor("two"), await updatesFor("three")]).toEqual([["one"], ["two"], []]);
});

test("a package that gets the fix without the change too has no verdict in a rehearsal", async () => {
  const scripts = { test: `node -e "process.exit(+(require('qs').mark === 'fixed'))"` };
  const open = { dependencies: { qs: "^6.13.0" }, lockfile: false };
  const sandbox = await useFamily({ open, parser: PARSER }, { scripts });
  const { stdout } = await propagate(sandbox, ["qs@6.16.0", "--rehearse"]);
  expect(stdout).toContain("failed  open at test\n");
  expect(stdout).toContain("failed  parser at test (broken by this change)");
});

test("a stopped run is resumed with the version that it began with", async () => {
  const sandbox = await useFamily({ parser: PARSER, site: SITE });
  const hook = join(remoteOf(sandbox, "parser"), "hooks", "pre-receive");
  writeFileSync(hook, "#!/bin/sh\nexit 1\n", { mode: 0o755 });
  const stopped = await propagate(sandbox, ["qs@latest", "--yes", "--concurrency", "1"]);
  expectExit(stopped, 1);
  expect(stopped.stdout).not.toContain("No old copy");
  rmSync(hook);
  await seedOutside(registry, { name: "qs", version: "6.17.0" });

  const summary = await summaryOf(sandbox, "resume");

  expect(summary).toMatchObject({ published: [{ name: "parser" }], outside: { unchecked: [] } });
  expect(summary.oldCopies).toBeUndefined();
  expect(lockedVersions(sandbox, "site", "bun", "qs")).toEqual(["6.16.0"]);
});

test("a rehearsal tests the packages and the lockfiles with the fix, and changes nothing", async () => {
  const scripts = { test: 'node -p "require(\'qs\').mark" >> "$HOME/ledger"' };
  const sandbox = await useFamily({ parser: PARSER, site: SITE }, { scripts });
  const before = filesOf(sandbox);
  expectExit(await propagate(sandbox, ["qs@6.16.0", "--rehearse"]), 0);
  expect(ledger(sandbox)).toEqual(["fixed", "fixed"]);
  expect(filesOf(sandbox)).toEqual(before);
});

test("a rehearsal tests the members of a workspace whose lockfile alone takes the fix", async () => {
  const scripts = { test: `node -e "process.exit(+(require('loose').dependencies.qs.mark === 'fixed'))"` };
  const sandbox = await useFamily({ kit: { members: { one: { ...SITE, scripts } } } });
  const result = await propagate(sandbox, ["qs@6.16.0", "--rehearse"]);
  expectExit(result, 1);
  expect(result.stdout).toContain("failed  one at test (broken by this change)");
});

test("a catalog entry moves, and the members that use it are released", async () => {
  const members = { one: { dependencies: { qs: "catalog:" } }, two: { dependencies: { one: "workspace:^" } } };
  const sandbox = await useFamily({ kit: { manager: "pnpm", members, catalog: { qs: "6.13.0" } } });
  const { published, oldCopies } = await summaryOf(sandbox, "qs@6.16.0");
  expect([published.map(({ name }) => name), oldCopies]).toEqual([["one", "two"], undefined]);
  expect((await registry.document("one")).versions["1.0.1"].dependencies).toEqual({ qs: "6.16.0" });
});

test("pnpm's trust policy is not lifted for it", async () => {
  await seedOutside(registry, { name: "qs", version: "6.13.0" });
  const settings = "minimumReleaseAge: 0\ntrustPolicy: no-downgrade\n";
  const parser = { ...PARSER, manager: "pnpm", tree: { "pnpm-workspace.yaml": settings } };
  const { sandbox, proxy } = await useWholeFamily(registry, { parser });
  await seedOutside(registry, { name: "qs", version: "6.16.0" }, { fresh: true });
  proxy.answer(async ({ kind, name }) => {
    if (kind !== "document" || name !== "qs") return undefined;
    const document = await registry.document(name);
    for (const { dist } of Object.values(document.versions))
      dist.tarball = dist.tarball.replace(registry.url, proxy.url);
    document.versions["6.13.0"].dist.attestations = { provenance: {} };
    return [200, document];
  });

  const result = await propagate(sandbox, ["qs@6.16.0", "--yes"]);

  expectExit(result, 1);
  expect(result.stderr).toContain("trustPolicyExclude");
  expect(sandbox.read("parser/pnpm-workspace.yaml")).toBe(settings);
  expect(await registry.versions("parser")).toEqual(["1.0.0"]);
});
