import { expect, test } from "vitest";
import { KEYS, propagate, propagateOnTerminal, startPropagate, useRegistry } from "../support/index.mjs";
import { expectExit, JOURNAL, usePublishedFamily, versionOf } from "../support/runs.mjs";

const registry = useRegistry();
const CORE = { core: "1.0.0" };
const RELEASE = ["core", "--yes", "--no-checks"];
const seedForeign = () => registry.seed({ name: "core", version: "1.0.1" }, { tree: { "index.js": "// theirs" } });

test("an upload whose reply is lost counts as published", async () => {
  const { sandbox, proxy } = await usePublishedFamily(registry, CORE);
  proxy.dropAfterUpload({ times: Infinity });
  const result = await propagate(sandbox, RELEASE);
  expectExit(result, 0);
  expect(result.stdout).toContain("core@1.0.1 is on the registry, with our content.");
  expect(proxy.accepted()).toEqual(["core@1.0.1"]);
});

test("a failing postpublish script does not undo the upload before it", async () => {
  const { sandbox, proxy } = await usePublishedFamily(registry, { core: { scripts: { postpublish: "exit 1" } } });
  expectExit(await propagate(sandbox, RELEASE), 0);
  expect(proxy.uploads()).toHaveLength(1);
});

test("an exit code of 0 without an upload is no publish, and abort leaves the doubtful version", async () => {
  const commands = { publish: "true || npm publish" };
  const { sandbox } = await usePublishedFamily(registry, CORE, { commands, config: { pollTimeout: 1 } });
  const result = await propagate(sandbox, RELEASE);
  expectExit(result, 1);
  expect(result.stdout).toContain("Publish not confirmed: core@1.0.1");
  expect((await propagate(sandbox, ["abort"])).stdout).toContain("its publish may have reached the registry");
  expect(versionOf(sandbox, "core")).toBe("1.0.1");
});

test.each([undefined, "npm publish || true"])(
  "someone else's content under our version stops the run (publish command: %s)",
  async (publish) => {
    const family = { ...CORE, app: { dependencies: { core: "^1.0.0" } } };
    const { sandbox, proxy } = await usePublishedFamily(registry, family, { commands: { publish } });
    await seedForeign();
    const result = await propagate(sandbox, RELEASE);
    expectExit(result, 1);
    expect(result.stderr).toContain("core@1.0.1 is on the registry already, with other content than ours.");
    expect(proxy.accepted()).toEqual([]);
    expect(versionOf(sandbox, "app")).toBe("1.0.0");
  },
);

test("credentials that expire during a run stop it, until they are renewed", async () => {
  const { sandbox, proxy } = await usePublishedFamily(registry, CORE);
  const run = startPropagate(sandbox, ["core"]);
  await run.waitFor("core: save");
  proxy.rejectCredentials();
  run.end("all\n");
  const result = await run.exited;
  expectExit(result, 1);
  expect(result.stderr).toContain("Log in again");
  expect(result.stdout).toContain("Saved but not published: core@1.0.1");

  proxy.behave();
  expectExit(await propagate(sandbox, ["resume", "--yes"]), 0);
  expect(proxy.accepted()).toEqual(["core@1.0.1"]);
});

test.each([
  [
    undefined,
    [
      ["One-time password:", "111111"],
      ["One-time password:", "246810"],
    ],
  ],
  [
    "npm publish",
    [
      ["Enter OTP", "111111"],
      ["What now?", "r"],
      ["Enter OTP", "246810"],
    ],
  ],
])(
  "on a terminal the publish command %s asks for the one-time password, again after a wrong one",
  async (publish, dialogue) => {
    const { sandbox, proxy } = await usePublishedFamily(registry, CORE, { commands: { publish } });
    proxy.requireOtp("246810");
    const run = propagateOnTerminal(sandbox, ["core", "--no-checks"]);
    for (const [prompt, answer] of [["core: save", "a"], ...dialogue]) {
      await run.waitFor(prompt);
      run.type(answer + KEYS.enter);
    }
    expectExit(await run.exited, 0);
    expect(proxy.accepted()).toEqual(["core@1.0.1"]);
    expect(JSON.stringify(sandbox.snapshot(".propagate"))).not.toContain("246810");
  },
);

test("without a terminal a one-time password comes from --otp, and is written nowhere", async () => {
  const { sandbox, proxy } = await usePublishedFamily(
    registry,
    { core: { scripts: { prepack: "env | grep -i otp" } } },
    { commands: { publish: "npm publish" } },
  );
  proxy.requireOtp("246810");
  const wrong = await propagate(sandbox, [...RELEASE, "--otp", "135790"]);
  expectExit(wrong, 1);
  expect(wrong.stderr).toContain("pass a fresh one with --otp");
  expect(sandbox.exists(JOURNAL)).toBe(true);
  const kept = JSON.stringify(sandbox.snapshot(".propagate"));

  const right = await propagate(sandbox, ["resume", "--yes", "--otp", "246810"]);
  expectExit(right, 0);
  expect(right.stdout).toContain("npm_config_otp=[hidden]");
  expect([kept, wrong.output, right.output, JSON.stringify(sandbox.snapshot(".propagate"))].join()).not.toMatch(
    /135790|246810/,
  );
});
