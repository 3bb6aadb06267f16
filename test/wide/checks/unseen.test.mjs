import { expect, test } from "vitest";
import { commit, createRepository, propagate } from "../../support/index.mjs";
import { expectExit, failsIn, ledger, mend, PAIR, useCheapFamily } from "../../support/runs.mjs";

const RELEASE = ["core", "--yes"];

async function useSubmodule(fields = {}, options = {}) {
  const sandbox = await useCheapFamily({ core: fields }, options);
  sandbox.write({ "../vendor/v.js": "original" });
  sandbox.git("core", "submodule", "--quiet", "add", createRepository(sandbox, "../vendor"), "vendor");
  commit(sandbox, "core", "Add a submodule");
  return sandbox;
}

async function expectRefusal(sandbox, cause, args = RELEASE) {
  const result = await propagate(sandbox, args);
  expectExit(result, 1);
  expect(result.stderr).toMatch(cause);
  expect(ledger(sandbox)).toEqual([]);
}

async function released(sandbox) {
  const result = await propagate(sandbox, RELEASE);
  expectExit(result, 0);
  return result.stdout;
}

test.each([
  ["v.js", "none"],
  ["v.js", "dirty"],
  ["new.js", "none"],
])("a change to %s in a submodule is refused, with ignore set to %s", async (file, ignore) => {
  const sandbox = await useSubmodule();
  sandbox.git("core", "config", "submodule.vendor.ignore", ignore);
  sandbox.write({ [`core/vendor/${file}`]: "fixed" });
  await expectRefusal(sandbox, new RegExp(`core has uncommitted changes inside a git submodule.*: vendor/${file}`));

  commit(sandbox, "core/vendor", "Fix");
  expect(await released(sandbox)).toContain("go into the release: vendor (only which commit it is at)");
  expect(sandbox.git("core", "rev-parse", "v1.0.1:vendor")).toBe(sandbox.git("core/vendor", "rev-parse", "HEAD"));
});

test("a fix in a submodule before resume is refused too", async () => {
  const sandbox = await useSubmodule({}, { commands: { build: failsIn("core") } });
  expectExit(await propagate(sandbox, RELEASE), 1);
  mend(sandbox);
  sandbox.write({ "core/vendor/v.js": "fixed" });
  await expectRefusal(sandbox, /inside a git submodule/, ["resume", "--yes"]);

  commit(sandbox, "core/vendor", "Fix");
  expectExit(await propagate(sandbox, ["resume", "--yes"]), 0);
  expect(sandbox.git("core", "rev-parse", "v1.0.1:vendor")).toBe(sandbox.git("core/vendor", "rev-parse", "HEAD"));
});

test("a submodule that is not checked out is refused", async () => {
  const sandbox = await useSubmodule();
  sandbox.git("core", "submodule", "--quiet", "deinit", "--force", "vendor");
  await expectRefusal(sandbox, /submodule that is not checked out.*: vendor\.\s+Run "git submodule update/);
});

test("a submodule that is not published gets a notice", async () => {
  const sandbox = await useSubmodule({ files: ["index.js"] });
  sandbox.write({ "core/vendor/v.js": "fixed" });
  expect(await released(sandbox)).toContain("core has uncommitted changes inside a git submodule");
  sandbox.git("core", "submodule", "--quiet", "deinit", "--force", "vendor");
  expect(await released(sandbox)).toContain("core has a git submodule that is not checked out");
});

test.each(["--skip-worktree", "--assume-unchanged"])("an edit under %s is refused where it ships", async (flag) => {
  const tree = { "config.js": "one\ntwo\n", ".npmrc": "fund=false\n" };
  const sandbox = await useCheapFamily({ ...PAIR, app: { ...PAIR.app, tree } });
  sandbox.git("app", "update-index", flag, "config.js", ".npmrc");
  sandbox.write({ "app/config.js": "localhost", "app/.npmrc": "fund=true\n" });
  await expectRefusal(sandbox, /app has changes that skip-worktree or assume-unchanged hides.*: config\.js\.\n/);

  sandbox.write({ "app/config.js": "one\r\ntwo\r\n" });
  expect(await released(sandbox)).toMatch(/app has changes that .*: \.npmrc\.\n/);
});

test("a manifest whose new version git would not see is refused", async () => {
  const sandbox = await useCheapFamily(PAIR);
  sandbox.git("app", "update-index", "--assume-unchanged", "package.json");
  await expectRefusal(sandbox, /app has files that the release changes.*: package\.json/);
});

test("a sparse checkout is refused only when it lacks files of the tarball", async () => {
  const members = { core: { tree: { "lib/a.js": "" } }, other: {} };
  const sandbox = await useCheapFamily({ repo: { members, tree: { "site/index.html": "" } } });
  sandbox.git("repo", "sparse-checkout", "set", "--no-cone", "/*", "!/packages/core/lib/");
  await expectRefusal(sandbox, /core has tracked files that are not checked out.*: packages\/core\/lib\/a\.js/);

  sandbox.git("repo", "sparse-checkout", "set", "--cone", "packages/core");
  expect(await released(sandbox)).not.toContain("checked out");
});
