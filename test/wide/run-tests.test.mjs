import { expect, test } from "vitest";
import { MANAGERS, propagate, useRegistry } from "../support/index.mjs";
import { expectExit, failsIn, ledger, mend, PAIR, useCheapFamily } from "../support/runs.mjs";
import { useInstalledFamily } from "../support/workspaces.mjs";

const registry = useRegistry();

const NOTE = 'echo "$PROPAGATE_NAME@$PROPAGATE_VERSION" >> "$HOME/tested"';
const PLACEHOLDER = 'echo "Error: no test specified" && exit 1';
const scripts = { test: NOTE };

test.each(Object.keys(MANAGERS))("the test script of a %s package runs with that manager", async (manager) => {
  const tree = {
    "test.cjs": 'require("fs").writeFileSync(process.env.HOME + "/agent", process.env.npm_config_user_agent);',
  };
  const core = { manager, scripts: { test: "node test.cjs" }, tree };
  const sandbox = await useInstalledFamily(registry, { core }, { runTests: true });

  expectExit(await propagate(sandbox, ["core", "--yes"]), 0);

  expect(sandbox.read(`${sandbox.home}/agent`).split("/")[0]).toBe(MANAGERS[manager].command);
});

test.each(["stepwise", "build-first", "together"])("a failed test stops %s, and a resume repeats it", async (name) => {
  const app = { ...PAIR.app, manager: "bun", scripts: { test: `${NOTE}; ${failsIn("app")}` } };
  const sandbox = await useInstalledFamily(registry, { core: { manager: "bun", scripts }, app }, { strategy: name });

  const stopped = await propagate(sandbox, ["core", "--yes", "--run-tests"]);
  expectExit(stopped, 1);
  expect(stopped.output).toContain("it broke");
  expect(await registry.versions("app")).toEqual(["1.0.0"]);
  expect((await registry.versions("core")).includes("1.0.1")).toBe(name === "stepwise");

  mend(sandbox);
  expectExit(await propagate(sandbox, ["resume", "--yes"]), 0);
  expect(ledger(sandbox, "tested")).toEqual(["core@1.0.1", "app@1.0.1", "app@1.0.1"]);
  expect((await registry.tags("app")).latest).toBe("1.0.1");
});

test.each([
  { config: {}, tested: [] },
  { config: { packages: { app: { runTests: true } } }, tested: ["app@1.0.1"] },
  { config: { runTests: true, packages: { app: { runTests: false } } }, tested: ["core@1.0.1"] },
  { config: { runTests: true, packages: { core: { shellCommands: { test: "" } } } }, tested: ["app@1.0.1"] },
  {
    config: { runTests: true, packages: { core: { shellCommands: { test: 'echo own >> "$HOME/tested"' } } } },
    tested: ["own", "app@1.0.1"],
  },
])("with $config, $tested is tested", async ({ config, tested }) => {
  const sandbox = await useCheapFamily(PAIR, { git: false, scripts, config });

  expectExit(await propagate(sandbox, ["core", "--yes"]), 0);

  expect(ledger(sandbox, "tested")).toEqual(tested);
});

test("npm's placeholder fails neither a rehearsal nor a run", async () => {
  const family = { ...PAIR, core: { scripts: { test: PLACEHOLDER } } };
  const sandbox = await useCheapFamily(family, { git: false, scripts, config: { runTests: true } });

  expectExit(await propagate(sandbox, ["core", "--rehearse"]), 0);
  expectExit(await propagate(sandbox, ["core", "--yes"]), 0);

  expect(ledger(sandbox, "tested")).toEqual(["app@1.0.1", "app@1.0.1"]);
});

test("--run-tests at a resume tests what has not gone out", async () => {
  const commands = { build: failsIn("app") };
  const sandbox = await useCheapFamily(PAIR, { scripts, commands });
  expectExit(await propagate(sandbox, ["core", "--yes"]), 1);

  mend(sandbox);
  expectExit(await propagate(sandbox, ["resume", "--yes", "--run-tests"]), 0);

  expect(ledger(sandbox, "tested")).toEqual(["app@1.0.1"]);
  expect(ledger(sandbox)).toEqual(["core@1.0.1", "app@1.0.1"]);
});
