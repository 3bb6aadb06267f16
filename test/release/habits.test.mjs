import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { jsonOf } from "../cli/helpers.mjs";
import { addRelease, lastRelease } from "../support/histories.mjs";
import { commit, propagate, repositoryState } from "../support/index.mjs";
import { configure, expectExit, ledger, PAIR, placeholder, useCheapFamily } from "../support/runs.mjs";

const [SHORT_NAME, VERSION] = ["shortName", "version"].map(placeholder);
const UNTAGGED = { seed: false, remote: false };

async function plannedTags(sandbox, ...args) {
  const { updates } = await jsonOf(sandbox, [...args, "--dry-run"]);
  return Object.fromEntries(updates.map(({ name, tag }) => [name, tag]));
}

test("the next tag has the form of the newest release tag, unless a setting or the configuration says otherwise", async () => {
  const names = ["none", "changed", "aside", "noisy", "bot", "prefixed", "formatted"];
  const config = { packages: { formatted: { tagFormat: `${SHORT_NAME}/${VERSION}` } } };
  const sandbox = await useCheapFamily(Object.fromEntries(names.map((name) => [name, {}])), { ...UNTAGGED, config });
  for (const name of ["changed", "aside", "prefixed", "formatted"]) sandbox.git(name, "tag", "v1.0.0");
  addRelease(sandbox, "changed", { version: "1.1.0", tag: "stable-1.1.0" });
  sandbox.git("aside", "switch", "--create", "releases");
  addRelease(sandbox, "aside", { version: "1.1.0", tag: "release/1.1.0" });
  sandbox.git("aside", "switch", "main");
  sandbox.git("noisy", "tag", "1.0.0");
  commit(sandbox, "noisy", "Work", { "work.js": "" });
  for (const tag of ["nightly", "v2", "v9.9.9", "docs-v3.0.0", "deployed-1.0.0", "v1.0.0-broken"])
    sandbox.git("noisy", "tag", tag);
  addRelease(sandbox, "bot", { version: "0.0.0-development", tag: "bot-v4.2.0" });
  for (const name of ["prefixed", "formatted"]) sandbox.write({ ".npmrc": 'tag-version-prefix=""\n' }, name);

  expect(await plannedTags(sandbox, "*", "bot@4.2.1")).toEqual({
    none: "v1.0.1",
    changed: "stable-1.1.1",
    aside: "release/1.0.1",
    noisy: "1.0.1",
    bot: "bot-v4.2.1",
    prefixed: "1.0.1",
    formatted: "formatted/1.0.1",
  });
});

test("each member keeps its own prefix, and a private one that was never tagged gets no tag", async () => {
  const members = {
    a: { name: "@kit/a" },
    "a-b": {},
    c: { tree: { ".npmrc": "tag-version-prefix=see-" } },
    d: {},
    e: { private: true },
  };
  const sandbox = await useCheapFamily({ kit: { members } }, UNTAGGED);
  addRelease(sandbox, "kit", { version: "1.1.0", tag: "a-v1.1.0", members: ["packages/a"] });
  addRelease(sandbox, "kit", { version: "1.1.0", tag: "a-b@1.1.0", members: ["packages/a-b"] });
  expect(await plannedTags(sandbox, "*", "e")).toEqual({
    "@kit/a": "a-v1.1.1",
    "a-b": "a-b@1.1.1",
    c: "see-1.0.1",
    d: "d@1.0.1",
    e: null,
  });
});

test("tags that have gone on without a member are its own only in lockstep", async () => {
  const sandbox = await useCheapFamily({ kit: { members: { a: {}, b: {}, c: "0.1.0" } } }, UNTAGGED);
  sandbox.git("kit", "tag", "v1.0.0");
  addRelease(sandbox, "kit", { version: "3.0.0", tag: "v3.0.0", members: ["packages/a"] });
  expect(await plannedTags(sandbox, "*")).toEqual({ a: "v3.0.1", b: "b@1.0.1", c: "c@0.1.1" });
  configure(sandbox, { lockstep: [["*"]] });
  expect(await plannedTags(sandbox, "c")).toEqual({ a: "v3.0.1", b: "v3.0.1", c: "v3.0.1" });
});

test("a shallow clone goes by the tags that it has, and says so when it has none", async () => {
  const sandbox = await useCheapFamily({ "../source": {} }, UNTAGGED);
  addRelease(sandbox, "../source", { version: "1.1.0", tag: "1.1.0" });
  commit(sandbox, "../source", "fix: it", { "fix.js": "" });
  sandbox.git(".", "clone", "--depth=1", pathToFileURL(sandbox.path("../source")).href, "source");
  expect(await jsonOf(sandbox, ["source@auto", "-d"])).toMatchObject({
    updates: [{ tag: "v1.1.1", ships: { complete: false } }],
    warnings: [expect.stringContaining("--unshallow"), expect.stringContaining('"auto" may be too small')],
  });
  sandbox.git("source", "fetch", "--deepen=2", "--tags");
  expect(await jsonOf(sandbox, ["source@auto", "-d"])).toMatchObject({
    updates: [{ tag: "1.1.1", ships: { commits: 1, complete: true } }],
    warnings: [],
  });
});

test("a dependent's feat is a warning, and its breaking commit stops the run until it is named with a bump", async () => {
  const sandbox = await useCheapFamily({ ...PAIR, top: { dependencies: { app: "^1.0.0" } } }, { remote: false });
  commit(sandbox, "app", "feat: more", { "a.js": "" });
  commit(sandbox, "top", "feat: more", { "a.js": "" });
  const dry = await propagate(sandbox, ["core", "-d"]);
  expect(dry.stdout).toContain("\n  core  tag v1.0.1\n  app   tag v1.0.1  1 commit, 1 feat\n");
  expect(dry.stderr).toContain("app has 1 feat commit since 1.0.0, but would go out as 1.0.1.");

  commit(sandbox, "app", "fix!: less", { "b.js": "" });
  const { updates } = await jsonOf(sandbox, ["core", "-d", "--dependents=auto", "--cascade=needed", "--bump=major"]);
  expect(updates.map(({ version }) => version.to)).toEqual(["2.0.0", "2.0.0", "1.1.0"]);
  const stopped = await propagate(sandbox, ["core", "--yes"]);
  expectExit(stopped, 1);
  expect(stopped.stderr).toMatch(/checks found 1 problem.*app@major/s);
  expectExit(await propagate(sandbox, ["core", "app@major", "--exclude=top", "--yes"]), 0);
  expect(ledger(sandbox)).toEqual(["core@1.0.1", "app@2.0.0"]);
});

test("a workspace in lockstep gets one commit and one tag, and its version files move", async () => {
  const jsr = (version) => ({ tree: { "deno.json": `{ "version": "${version}" } // Mine\n` } });
  const members = { a: jsr("1.1.0"), b: { dependencies: { a: "^1.0.0" }, ...jsr("0.3.0") }, c: {} };
  const kit = { version: "1.0.0", members, tree: { "lerna.json": { version: "1.1.0" } } };
  const sandbox = await useCheapFamily({ kit }, { seed: false, config: { lockstep: [["a", "b", "c"]] } });
  const all = [".", "packages/a", "packages/b", "packages/c"];
  addRelease(sandbox, "kit", {
    version: "1.1.0",
    subject: "release: v1.1.0",
    tag: "v1.1.0",
    message: "v1.1.0",
    members: all,
  });

  expectExit(await propagate(sandbox, ["a@major", "--yes"]), 0);

  expect(lastRelease(sandbox, "kit")).toEqual({ subject: "release: v2.0.0", tags: ["v2.0.0 annotated"] });
  expect(repositoryState(sandbox, "kit")).toMatchObject({ clean: true, pushed: true, remoteTags: ["v2.0.0"] });
  const files = [...all.map((member) => `${member}/package.json`), "lerna.json"];
  expect(files.map((file) => sandbox.readJson(`kit/${file}`).version)).toEqual(Array(5).fill("2.0.0"));
  expect(sandbox.read("kit/packages/a/deno.json")).toBe('{ "version": "2.0.0" } // Mine\n');
  expect(sandbox.read("kit/packages/b/deno.json")).toContain("0.3.0");
});

test("what history and the configuration say stays text, and an invalid tag is refused at the start", async () => {
  const hostile = `#$(touch pwned) \`touch pwned\` ${placeholder("name")}`;
  const config = {
    packages: { app: { tagFormat: `a b${VERSION}`, commitMessage: `--amend; $(touch pwned) ${VERSION}` } },
  };
  const sandbox = await useCheapFamily(PAIR, { ...UNTAGGED, config });
  addRelease(sandbox, "core", { version: "1.1.0", subject: `${hostile} 1.1.0 \x1b[2J`, tag: "$(id);1.1.0" });
  const refused = await propagate(sandbox, ["core", "--yes", "--no-checks"]);
  expectExit(refused, 1);
  expect([refused.stderr, sandbox.git("core", "status", "--short")]).toEqual([
    expect.stringContaining("a tag named a b1.0.1"),
    "",
  ]);

  configure(sandbox, { packages: { app: { ...config.packages.app, tagFormat: `\`id\`&${VERSION}` } } });
  expectExit(await propagate(sandbox, ["core", "--yes"]), 0);
  expect(lastRelease(sandbox, "core")).toEqual({
    subject: `${hostile} 1.1.1 \\u001b[2J`,
    tags: ["$(id);1.1.1 lightweight"],
  });
  expect(lastRelease(sandbox, "app")).toEqual({
    subject: "--amend; $(touch pwned) 1.0.1",
    tags: ["`id`&1.0.1 annotated"],
  });
  expect(Object.keys(sandbox.snapshot()).filter((file) => file.includes("pwned"))).toEqual([]);
});
