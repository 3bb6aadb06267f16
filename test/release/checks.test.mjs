import { describe, expect, test } from "vitest";
import { changeCode, commit, propagate, remoteOf, startPropagate, useRegistry } from "../support/index.mjs";
import {
  configure,
  expectExit,
  expectReleasedOnce,
  ledger,
  PAIR,
  POLL,
  useCheapFamily,
  usePublishedFamily,
} from "../support/runs.mjs";

/** Runs what must be refused without a write, in a repository's own files either, and returns the error. */
async function refusal(sandbox, args = ["core", "--yes"]) {
  const before = sandbox.snapshot(".", { ignore: [] });
  const result = await propagate(sandbox, args);
  expectExit(result, 1);
  expect(sandbox.snapshot(".", { ignore: [] })).toEqual(before);
  return result.stderr;
}

describe("git", () => {
  const unreleasable = {
    "is not in a git repository": (sandbox) => sandbox.exec("rm", ["-rf", "app/.git"]),
    "is not on a branch": (sandbox) => sandbox.git("app", "checkout", "--quiet", "--detach"),
    "is behind its upstream": (sandbox) => {
      const remote = remoteOf(sandbox, "app");
      sandbox.git(
        remote,
        "branch",
        "--force",
        "main",
        sandbox.git(remote, "commit-tree", "-p", "main", "-m", "x", "main:"),
      );
    },
    "cannot reach its remote": (sandbox) => sandbox.git("app", "remote", "set-url", "origin", sandbox.path("gone")),
    "has no git identity": (sandbox) => sandbox.write({ ".gitconfig": "" }, sandbox.home),
    "the tag v1.0.1 is taken": (sandbox) => sandbox.git(remoteOf(sandbox, "app"), "tag", "v1.0.1", "main"),
    "has uncommitted changes: index.js": (sandbox) => changeCode(sandbox, "app"),
    "has uncommitted changes: notes.txt": (sandbox) => sandbox.write({ "app/notes.txt": "" }),
    "is on the branch draft": (sandbox) => sandbox.git("app", "checkout", "--quiet", "-b", "draft"),
  };

  test.each(Object.keys(unreleasable))("a run is refused before any write when a dependent: %s", async (cause) => {
    const sandbox = await useCheapFamily(PAIR);
    await unreleasable[cause](sandbox);
    expect(await refusal(sandbox)).toMatch(new RegExp(`app:? ${cause}.*\\n  \\w`));
  });

  test("all problems are reported together", async () => {
    const sandbox = await useCheapFamily(PAIR);
    sandbox.git("core", "tag", "v1.0.1");
    changeCode(sandbox, "app");
    expect(await refusal(sandbox)).toMatch(/2 problems.*core: the tag v1.0.1 is taken.*app has uncommitted/s);
  });

  test("--bump current takes its tag at HEAD, and nowhere else", async () => {
    const sandbox = await useCheapFamily({ core: "1.0.0" });
    const args = ["core", "--yes", "--bump", "current"];
    expectExit(await propagate(sandbox, args), 0);
    commit(sandbox, "core", "More");
    expect(await refusal(sandbox, args)).toContain("the tag v1.0.0 is taken");
  });

  test("an origin's untracked files need a yes that --yes does not give", async () => {
    const sandbox = await useCheapFamily(PAIR);
    sandbox.write({ "core/.env": "" });
    expect(await refusal(sandbox)).toContain("Untracked files would be committed and published: ./core/.env");
    expectExit(await propagate(sandbox, ["core", "--yes"], { input: "y\n" }), 0);
    expect(sandbox.git("core", "ls-files")).toContain(".env");
  });

  test("--allow-dirty releases uncommitted work, and lists it", async () => {
    const sandbox = await useCheapFamily(PAIR);
    sandbox.write({ "core/new.js": "" });
    changeCode(sandbox, "app");
    const result = await propagate(sandbox, ["core", "--yes", "--allow-dirty"]);
    expect(result.stdout).toMatch(/core: .* go into the release: new.js.*app: .* go into the release: index.js/s);
    expectReleasedOnce(sandbox, Object.keys(PAIR));
  });

  test("a dependent's commits since its release are listed, and so is an upstream of another name", async () => {
    const sandbox = await useCheapFamily(PAIR, { config: { branches: ["release/*"] } });
    sandbox.git("app", "checkout", "--quiet", "-b", "release/1", "--track", "origin/main");
    commit(sandbox, "app", "Add a feature", { "feature.js": "" });
    const result = await propagate(sandbox, ["core", "--yes"]);
    expectExit(result, 0);
    expect(result.stdout).toContain("app also releases 1 commit made since its last release:\n  Add a feature");
    expect(result.stdout).toContain("./app is on release/1, whose upstream is main on origin.");
  });

  test("--no-checks skips them, and so does a git step that is not git", async () => {
    const sandbox = await useCheapFamily(PAIR);
    changeCode(sandbox, "app");
    expectExit(await propagate(sandbox, ["core", "--yes", "--no-checks"]), 0);
    changeCode(sandbox, "app", "again");
    configure(sandbox, { shellCommands: { install: "", git: "echo git", publish: "" } });
    expectExit(await propagate(sandbox, ["core", "--yes"]), 0);
  });

  test.each([
    ["before its save", { build: 'until [ -e "$HOME/go" ]; do echo held; sleep 0.05; done' }, "held"],
    ["while it polls", { poll: `[ -e "$HOME/go" ] && ${POLL}` }, "waiting for core@1.0.1"],
  ])("a dependent that is edited %s is not released until the edit is gone", async (_, commands, sign) => {
    const sandbox = await useCheapFamily(PAIR, { commands });
    const run = startPropagate(sandbox, ["core", "--yes"]);
    await run.waitFor(sign);
    changeCode(sandbox, "app", "half done");
    sandbox.write({ go: "" }, sandbox.home);
    for (const result of [await run.exited, await propagate(sandbox, ["resume", "--yes"])]) {
      expectExit(result, 1);
      expect(result.stderr).toContain("app has uncommitted changes: index.js");
    }
    expect(ledger(sandbox)).toEqual(["core@1.0.1"]);

    sandbox.git("app", "checkout", "index.js");
    expectExit(await propagate(sandbox, ["resume", "--yes"]), 0);
    expectReleasedOnce(sandbox, Object.keys(PAIR));
  });
});

describe("registry", () => {
  const registry = useRegistry();

  test.each([
    ["cannot be reached", ({ proxy }) => proxy.fail(503, { times: Infinity })],
    ["refuses the credentials", ({ proxy }) => proxy.rejectCredentials()],
    [
      "There are no credentials",
      ({ sandbox }) => sandbox.write({ ".npmrc": `registry=${sandbox.registryUrl}` }, sandbox.home),
    ],
  ])("a run is refused before any write: %s", async (cause, spoil) => {
    const family = await usePublishedFamily(registry, { core: "1.0.0" });
    spoil(family);
    expect(await refusal(family.sandbox)).toContain(cause);
  });

  test("versions that are taken, below latest, new to the public or dangling are reported together", async () => {
    const dependencies = { core: "^1.0.0" };
    const { sandbox, proxy } = await usePublishedFamily(registry, {
      core: "1.0.0",
      behind: { dependencies },
      unseen: { dependencies, seed: false },
      secret: { private: true },
      dangling: { dependencies: { ...dependencies, secret: "^1.0.0", sibling: "workspace:^1.0.0" } },
    });
    await registry.seed({ name: "core", version: "1.0.1" });
    await registry.seed({ name: "behind", version: "2.0.0" });

    const error = await refusal(sandbox);

    expect(error).toContain("core 1.0.1 is on the registry already.");
    expect(error).toContain("behind 1.0.1 is below its latest version, 2.0.0.");
    expect(error).toContain("unseen has never been published to its registry.");
    expect(error).toContain("./secret is private and never published.");
    expect(error).toContain('"workspace:^1.0.0", which npm would publish as it stands.');
    expect(proxy.uploads()).toEqual([]);
  });

  test("an origin that is not on the registry gets a notice, and --tag allows a version below latest", async () => {
    const { sandbox } = await usePublishedFamily(registry, { core: { seed: false } });
    await registry.seed({ name: "core", version: "2.0.0" });
    const result = await propagate(sandbox, ["core", "--yes", "--tag", "old"]);
    expect(result.stdout).toContain(
      "core 1.0.0 is not on the registry. To release it as it stands, use --bump current.",
    );
    expect(await registry.tags("core")).toEqual({ latest: "2.0.0", old: "1.0.1" });
  });
});
