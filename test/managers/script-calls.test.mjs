import { expect, test } from "vitest";
import { isPublishToNpm } from "../../src/managers/command-line";
import { versioningToolOf, walkScripts } from "../../src/managers/script-calls";

test.each([
  ["npm -w docs version patch", "npm version"],
  ["npm --workspace docs version patch", "npm version"],
  ["npm --workspace=docs version patch", "npm version"],
  ["npm -w docs -w site version patch", "npm version"],
  ["npm -ws version patch", "npm version"],
  ["npm -C docs version patch", "npm version"],
  ["npm --loglevel error --preid rc version prerelease", "npm version"],
  ["npm -m 'Release %s' version patch", "npm version"],
  ["npm --git-tag-version false version patch", "npm version"],
  ["npm exec -w docs -- npm version patch", "npm version"],
  ["npx -w docs changeset version", "changeset version"],
  ["npx -p @changesets/cli changeset version", "changeset version"],
  ["pnpm -w version patch", "pnpm version"],
  ["pnpm -F docs version patch", "pnpm version"],
  ["pnpm --filter-prod docs --reporter silent version patch", "pnpm version"],
  ["pnpm recursive version patch", "pnpm version"],
  ["pnpm -C docs exec npm version patch", "npm version"],
  ["pnpm --filter docs exec bumpp", "bumpp"],
  ["yarn --cwd docs version --patch", "yarn version"],
  ["yarn --mutex network version", "yarn version"],
  ["yarn workspace docs version patch", "yarn version"],
  ["yarn workspaces foreach -Apj 2 --exclude site version patch", "yarn version"],
  ["yarn workspace docs exec npm version patch", "npm version"],
  ["bun pm version patch", "bun version"],
  ["bun --cwd docs pm version patch", "bun version"],
  ["npm version -w docs", undefined],
  ["npm -w version run build", undefined],
  ["pnpm -F version build now", undefined],
  ["pnpm -F np build", undefined],
  ["yarn workspace version build", undefined],
  ["bun pm version", undefined],
])("the versioning tool in %j is %s", (line, tool) => {
  expect(walkScripts(line, {}).map(versioningToolOf).find(Boolean)).toBe(tool);
});

test.each([
  ["npm -w docs publish", true],
  ["pnpm -w publish", true],
  ["pnpm --reporter silent recursive publish", true],
  ["yarn workspaces foreach -A npm publish", true],
  ["npm -w publish run build", false],
  ["npm -w docs run publish", false],
  ["pnpm -F docs jsr publish", false],
])("whether %j publishes to a registry of npm packages: %s", (line, expected) => {
  expect(walkScripts(line, {}).some(isPublishToNpm)).toBe(expected);
});
