import { expect, test } from "vitest";
import {
  changeCode,
  createFamily,
  load,
  propagate,
  repositoryState,
  useRegistry,
  useSandbox,
} from "../support/index.mjs";
import { CHAIN, expectExit, expectReleasedOnce, PAIR, placeholder } from "../support/runs.mjs";

const registry = useRegistry();

test("the built-in steps carry a fix through three repositories", async () => {
  const sandbox = await useSandbox({ registry });
  await createFamily(sandbox, CHAIN);
  changeCode(sandbox, "core");

  const result = await propagate(sandbox, ["core", "--yes"]);

  expectExit(result, 0);
  expect(result.stdout).toContain("Published: core@1.0.1, middle@1.0.1, app@1.0.1");
  expect((await registry.manifest("middle", "1.0.1")).dependencies).toEqual({ core: "^1.0.1" });
  expect((await registry.manifest("app", "1.0.1")).dependencies).toEqual({ middle: "^1.0.1" });
  expect((await load(sandbox, "app")).dependencies.middle.dependencies.core).toMatchObject({ mark: "fixed" });
  expectReleasedOnce(sandbox, Object.keys(CHAIN));
  expect(sandbox.exists("app/package-lock.json")).toBe(false);
});

test("the default commands of propagate-cli work as they are", async () => {
  const sandbox = await useSandbox({ registry });
  const shellCommands = {
    poll: `npm view ${placeholder("specifier")} version`,
    install: "npm install",
    build: "npm run build",
    git: 'git add .; git commit -m "Propagated."; git push',
    publish: "npm publish",
  };
  await createFamily(sandbox, PAIR, {
    scripts: { build: "echo built > built.txt" },
    config: { version: "1.11", shellCommands },
  });
  changeCode(sandbox, "core");

  expectExit(await propagate(sandbox, ["core"], { input: "y\n".repeat(10) }), 0);

  expect(await registry.versions("app")).toEqual(["1.0.0", "1.0.1"]);
  expect((await load(sandbox, "app")).dependencies.core).toMatchObject({ mark: "fixed" });
  for (const directory of Object.keys(PAIR)) {
    const state = { clean: true, pushed: true, subjects: ["Propagated.", "Start"], tags: ["v1.0.0"] };
    expect(repositoryState(sandbox, directory)).toMatchObject(state);
    expect(sandbox.git(directory, "ls-files")).toContain("built.txt");
  }
});
