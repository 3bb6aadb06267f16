import fc from "fast-check";
import { expect, test } from "vitest";
import { plan, resume, run } from "../../src/index";
import { seeded } from "../support/fuzz.mjs";
import { useRegistry } from "../support/index.mjs";
import { atPushedTag, BUILD, built, publishedFiles, useShippingFamily } from "../support/shipped.mjs";

const registry = useRegistry();
const NAMES = ["core", "app"];
const PLACES = ["build", "test", "pre-commit", "prepublishOnly", "pre-push", "upload"];

/** Fails once if there is a file that says so. */
const failing = (place, name = "$PROPAGATE_NAME") =>
  `if [ -e "$HOME/fail-${name}-${place}" ]; then rm "$HOME/fail-${name}-${place}"; exit 1; fi`;

const action = fc.tuple(fc.constantFrom("edit", "edit", "commit", "branch", "nothing"), fc.constantFrom(...NAMES));
const scenario = fc.record({
  strategy: fc.constantFrom("stepwise", "stepwise", "build-first", "together"),
  failures: fc.uniqueArray(fc.tuple(fc.constantFrom(...NAMES), fc.constantFrom(...PLACES)), {
    minLength: 1,
    maxLength: 4,
    selector: String,
  }),
  actions: fc.array(action, { minLength: 4, maxLength: 4 }),
});

test("whatever is edited, switched or fails between a stop and resume, what is published is built and matches its tag", async () => {
  const property = fc.asyncProperty(scenario, async ({ strategy, failures, actions }) => {
    registry.reset();
    const scripts = { build: `${failing("build")}; ${BUILD}`, prepublishOnly: failing("prepublishOnly") };
    const family = { core: built({ scripts }), app: built({ scripts, dependencies: { core: "^1.0.0" } }) };
    const test = `${failing("test")}; cp dist/index.js "$HOME/tested-$PROPAGATE_NAME"`;
    const { sandbox, proxy } = await useShippingFamily(registry, family, { commands: { test } });
    for (const [name, place] of failures) {
      if (place === "upload") proxy.fail(403, { match: (record) => record.kind === "upload" && record.name === name });
      else sandbox.write({ [`fail-${name}-${place}`]: "" }, sandbox.home);
      if (place.startsWith("pre-"))
        sandbox.write({ [`${name}/.git/hooks/${place}`]: `#!/bin/sh\n${failing(place, name)}\n` });
    }

    const options = { cwd: sandbox.root, env: sandbox.env, strategy, allowDirty: true };
    const attempt = (promise) =>
      promise.then(
        () => undefined,
        (error) => error,
      );
    const left = [...actions];
    let error = await attempt(run(await plan({ cwd: sandbox.root, origins: ["core"] }), options));
    for (let round = 0; error; round++) {
      expect([round < 12, error.name], error.stack).toEqual([true, "PropagateError"]);
      const [, name] = /^(\w+):/.exec(error.message);
      // The user follows the hint of a refusal, and otherwise does something at random.
      if (/ on the branch /.test(error.message)) sandbox.git(name, "checkout", "--quiet", "-B", "main");
      else if (/is pushed/.test(error.message)) sandbox.git(name, "reset", "--quiet", "--hard", "v1.0.1");
      else act(sandbox, left.shift() ?? [], `edit ${round}`);
      error = await attempt(resume(options));
    }

    for (const name of NAMES) {
      const files = await publishedFiles(registry, name);
      const tagged = atPushedTag(sandbox, name, "src/index.js");
      expect([files["src/index.js"], files["dist/index.js"], sandbox.read(`${sandbox.home}/tested-${name}`)]).toEqual([
        tagged,
        tagged,
        tagged,
      ]);
      expect(sandbox.git(sandbox.git(name, "remote", "get-url", "origin"), "branch", "--contains", "v1.0.1")).toBe(
        "* main",
      );
    }
    expect(proxy.accepted().sort()).toEqual(["app@1.0.1", "core@1.0.1"]);
    await sandbox.dispose();
  });
  await fc.assert(property, { ...seeded(12), endOnFailure: true });
});

function act(sandbox, [kind, name], text) {
  if (kind === "branch") sandbox.git(name, "checkout", "--quiet", "-B", "work");
  if (kind === "edit" || kind === "commit") sandbox.write({ [`${name}/src/index.js`]: text });
  if (kind === "commit") sandbox.git(name, "commit", "--quiet", "--no-verify", "--message=Fix", "src/index.js");
}
