import { expect, test } from "vitest";
import { parseConfig } from "../../src/config/read";
import { createFamily, useSandbox } from "../support/index.mjs";
import { outputOf } from "./helpers.mjs";

const workflow = (on, step) => ({
  ".github/workflows/release.yml": `on: ${on}\njobs:\n  release:\n    steps:\n      - ${step}\n`,
});
const ON_TAG = '{ push: { tags: ["v*"] } }';

test("initialise writes what other tools' files say, and what is unsure as a comment", async () => {
  const sandbox = await useSandbox();
  const family = {
    fixed: {
      members: { a: {}, b: {}, site: { private: true, version: "0.0.0" } },
      tree: { "lerna.json": { version: "1.0.0" } },
    },
    free: { members: { c: {}, d: {} }, tree: { "lerna.json": { version: "independent" } } },
    sets: { members: { x1: {}, x2: {}, x3: {} }, tree: { ".changeset/config.json": { fixed: [["x*", "!x3"]] } } },
    tagged: { scripts: { ship: "touch ran && npm publish" }, tree: workflow(ON_TAG, "run: npm run ship") },
    gitlab: { tree: { ".gitlab-ci.yml": "ship:\n  only: [tags]\n  script: [npm publish]\n" } },
    manual: { name: 'man"ual\n', tree: workflow("release", "run: npm publish") },
    bot: { tree: workflow("push", "run: npx semantic-release") },
    dry: { tree: workflow(ON_TAG, "run: npm publish --dry-run") },
    jsr: { tree: workflow(ON_TAG, "run: pnpm jsr publish") },
    vsce: { tree: workflow(ON_TAG, "run: yarn vsce publish") },
    beta: { tree: workflow('{ push: { tags: ["v*-beta*"] } }', "run: yarn npm publish") },
    canary: { tree: workflow("push", "run: npx changeset version --snapshot canary") },
    trial: { tree: workflow("push", "run: npx semantic-release --dry-run") },
    broken: { tree: { ...workflow("[", "run: npm publish"), "lerna.json": "{" } },
  };
  await createFamily(sandbox, family, { git: false, config: null });

  const output = await outputOf(sandbox, ["initialise"]);

  const text = sandbox.read(".propagaterc");
  const lockstep = [
    ["a", "b"],
    ["x1", "x2"],
  ];
  expect(parseConfig(text, "").config).toMatchObject({
    lockstep,
    ignoredPublishes: ["gitlab", "tagged"],
    packages: { bot: { releasedBy: "bot" } },
  });
  expect(parseConfig(text.replace(/\/\/ (?=")/g, ""), "")).toMatchObject({
    config: { ignoredPublishes: ["gitlab", "tagged", "beta", 'man"ual\n'] },
    warnings: [],
  });
  expect(text).not.toMatch(/jsr|vsce|canary|trial/);
  expect(text).toContain("// ./tagged/.github/workflows/release.yml publishes when a tag is pushed.");
  expect(output).toMatch(
    /Written into the file:\n {2}bot: .*semantic-release.*a, b: \.\/fixed\/lerna\.json .*to decide:.*\n {2}man/s,
  );
  expect(sandbox.exists("tagged/ran")).toBe(false);
});
