import { expect, test } from "vitest";
import { approve } from "../../../dist/index.js";
import { refsOf } from "../../support/building-first.mjs";
import { packageCode } from "../../support/code.mjs";
import { KEYS, propagate, propagateOnTerminal, startPropagate, useRegistry } from "../../support/index.mjs";
import { CHAIN, expectExit, expectReleasedOnce, JOURNAL, jsonLines } from "../../support/runs.mjs";
import { useStagedFamily, WITH_PASSKEY } from "../../support/staged.mjs";

const registry = useRegistry();
const NAMES = Object.keys(CHAIN);

/** Nothing is built here, so the family needs no lockfiles. `stage` has the tarball's files follow its manifest. */
async function useStages(family, options) {
  const staged = await useStagedFamily(registry, family, { lockfile: false, ...options });
  const stage = (specifier, { tree, tag, ...fields } = {}) => {
    const [name, version] = specifier.split("@");
    const manifest = { name, version, main: "index.js", ...fields };
    return staged.staging.stage(manifest, { tag, tree: tree ?? packageCode(manifest) });
  };
  return { ...staged, stage };
}

test("what a job has staged is approved from another terminal, and the job then pushes", async () => {
  const { sandbox, factor, eventsOf } = await useStagedFamily(registry, CHAIN, { staging: { showMs: () => 200 } });
  const job = startPropagate(sandbox, ["core", "--yes"]);
  await job.waitFor("must approve");

  const person = propagateOnTerminal(sandbox, ["--approve"]);
  await person.waitFor(
    /core@1\.0\.1 .*for latest, by tester, [\s\S]*core \^1\.0\.0 -> \^1\.0\.1[\s\S]*Approve these 3 versions\?/,
  );
  expect(eventsOf("approved")).toEqual([]);
  person.type(`y${KEYS.enter}`);

  const result = await person.exited;
  expectExit(result, 0);
  expect(result.output).toContain("Approved: core@1.0.1, middle@1.0.1, app@1.0.1");
  expect(factor.touches).toBe(1);
  expectExit(await job.exited, 0);
  expectReleasedOnce(sandbox, NAMES);
});

test("the order is that of the tarballs' own ranges, and of a package's versions; no repository is touched", async () => {
  const { sandbox, staging, stage, eventsOf } = await useStages(CHAIN, {
    staging: { showMs: () => 300, scanMs: () => 1500 },
  });
  await stage("core@1.2.0", { dependencies: { alias: "npm:app@^2.0.0" } });
  await stage("core@1.1.0");
  await stage("app@2.0.0", { peerDependencies: { middle: "~1.0.1" } });
  await stage("middle@1.0.1");
  const early = [];
  const needs = { "app@2.0.0": "middle@1.0.1", "core@1.2.0": "app@2.0.0" };
  staging.onApproval((one) => needs[one] && !eventsOf("shown").includes(needs[one]) && early.push(one));
  const before = [refsOf(sandbox, NAMES), sandbox.snapshot()];

  const listed = await propagate(sandbox, ["--approve", "--dry-run", "--json"]);
  const order = ["core@1.1.0", "middle@1.0.1", "app@2.0.0", "core@1.2.0"];
  expect(JSON.parse(listed.stdout).versions.map(({ name, version }) => `${name}@${version}`)).toEqual(order);
  expectExit(await propagate(sandbox, ["--approve"], { input: "n\n" }), 1);
  expect(eventsOf("approved")).toEqual([]);

  expectExit(await propagate(sandbox, ["--approve", ...WITH_PASSKEY]), 0);
  expect([eventsOf("approved"), early]).toEqual([order, []]);
  expect(await registry.tags("core")).toEqual({ latest: "1.2.0" });
  expect([refsOf(sandbox, NAMES), sandbox.snapshot()]).toEqual(before);
  expect(sandbox.exists(JOURNAL)).toBe(false);
  expect((await propagate(sandbox, ["--approve"])).stdout).toBe("Nothing is staged.\n");
});

test("a dependency that was approved a moment ago is waited for", async () => {
  const { sandbox, staging, stage, eventsOf } = await useStages(CHAIN, {
    git: false,
    staging: { showMs: () => Infinity },
  });
  await stage("core@1.0.1");
  await stage("middle@1.0.1", { dependencies: { core: "^1.0.1" } });
  await staging.approve("core@1.0.1");
  const run = startPropagate(sandbox, ["--approve", ...WITH_PASSKEY]);
  await run.waitFor("waiting for core@1.0.1");
  expect(eventsOf("approved")).toEqual(["core@1.0.1"]);
  staging.options.showMs = () => 0;
  expectExit(await run.exited, 0);
  expect(eventsOf("shown")).toEqual(["core@1.0.1", "middle@1.0.1"]);
});

test("one that is blocked, fails its inspection, would dangle or would lower its dist-tag is left, with its reason", async () => {
  const names = ["good", "blocked", "late", "empty", "dependent", "follower", "stray", "lower", "foreign", "shut"];
  const { sandbox, proxy, staging, stage, eventsOf } = await useStages(
    Object.fromEntries(names.map((name) => [name, "1.0.0"])),
    {
      git: false,
      staging: {
        blocks: (name) => name === "blocked" || name === "late",
        scanMs: (name) => (name === "late" ? Infinity : 0),
        mayApprove: (name) => name !== "foreign",
      },
    },
  );
  for (const name of ["good", "blocked", "late", "foreign", "shut"]) await stage(`${name}@1.0.1`);
  proxy.answer(({ kind, name }) => kind === "stage-tarball" && name === "shut" && [403, {}]);
  await stage("empty@1.0.1", { tree: { "notes.txt": "" } });
  await stage("dependent@1.0.1", { dependencies: { blocked: "^1.0.1" } });
  await stage("follower@1.0.1", { dependencies: { late: "^1.0.1" } });
  await stage("stray@1.0.1", { dependencies: { outside: "^1.0.0" } });
  await stage("lower@0.9.1");
  await stage("lower@0.9.2", { tag: "old" });

  const run = startPropagate(sandbox, ["--approve", "--json", ...WITH_PASSKEY]);
  await run.waitFor("late@1.0.1 (being scanned)");
  staging.options.scanMs = () => 0;
  const result = await run.exited;

  expectExit(result, 1);
  const { results } = jsonLines(result.stdout).find(({ type }) => type === "approval");
  const saying = (text) => expect.stringContaining(text);
  expect(Object.fromEntries(results.map(({ name, version, reason }) => [`${name}@${version}`, reason]))).toEqual({
    "good@1.0.1": null,
    "lower@0.9.2": null,
    "blocked@1.0.1": saying("blocked"),
    "late@1.0.1": saying("blocked"),
    "empty@1.0.1": saying("none of its entry points"),
    "dependent@1.0.1": saying("It needs blocked ^1.0.1"),
    "follower@1.0.1": saying("It needs late ^1.0.1"),
    "stray@1.0.1": saying("It needs outside ^1.0.0"),
    "lower@0.9.1": saying("latest back from 1.0.0"),
    "shut@1.0.1": saying("cannot be read"),
    "foreign@1.0.1": saying("may not approve"),
  });
  expect(eventsOf("approved")).toEqual(["good@1.0.1", "lower@0.9.2"]);
});

test("a program can name packages and versions, and bad input is refused", async () => {
  const { sandbox, proxy, stage, eventsOf } = await useStages(CHAIN, { git: false, factor: { code: "246810" } });
  await stage("core@1.0.1", {
    scripts: { postinstall: "true" },
    dependencies: { own: "file:./own" },
    tree: { "index.js": "", "own/package.json": {} },
  });
  for (const specifier of ["core@1.0.2", "app@1.0.1"]) await stage(specifier);
  const options = { cwd: sandbox.root, env: sandbox.env };

  await expect(approve({ ...options, packages: ["core@minor"] })).rejects.toMatchObject({ code: "usage" });
  await expect(approve({ ...options, packages: ["core@3.0.0"] })).rejects.toThrow("core@3.0.0 is not staged");
  await expect(approve({ ...options, packages: ["nothing"] })).rejects.toMatchObject({ code: "unknown-package" });
  await expect(approve(options)).rejects.toThrow("wants a one-time password");
  expectExit(await propagate(sandbox, ["--approve", "--rehearse"]), 2);
  const results = await approve({ ...options, packages: ["core@1.0.1"], otp: "246810" });
  expect(results).toMatchObject([
    {
      name: "core",
      version: "1.0.1",
      approved: true,
      changedFields: ["main", "scripts.postinstall"],
      stagedBy: "ci",
      previousVersion: "1.0.0",
    },
  ]);
  expect(eventsOf("approved")).toEqual(["core@1.0.1"]);

  proxy.rejectCredentials();
  await expect(approve(options)).rejects.toMatchObject({ hint: expect.stringContaining("Log in") });
});
