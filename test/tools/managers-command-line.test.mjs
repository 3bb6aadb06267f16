import { expect, test } from "vitest";
import { publishesPackOf, publishIn, runsManager, withPublishOptions } from "../../src/tools/command-line";

test.each([
  ["npm install", true],
  ["git pull && yarn", true],
  ["CI=1 env -i /usr/local/bin/pnpm i", true],
  ["if true; then (cd app; bun install); fi", true],
  ["npx -y pnpm@10 install", true],
  ["sh -c 'npm ci'", true],
  ['echo "$(npm --version)"', true],
  ["echo npm publish", false],
  ["echo 'a; npm publish' \"b && yarn\" '$(npm ci)'", false],
  ["true # ; npm publish", false],
  ["make > npm", false],
  ["npmx publish", false],
  ["", false],
])("whether %j runs a manager: %s", (line, expected) => {
  expect(runsManager(line)).toBe(expected);
});

test.each([
  ["npm publish", { manager: "npm" }],
  ["npm test && npm publish --access public 2>&1 | tee log", { manager: "npm" }],
  [
    "npm --registry http://127.0.0.1/ publish --tag=next",
    { manager: "npm", registry: "http://127.0.0.1/", tag: "next" },
  ],
  ['npm publish --registry "$URL" --tag a --tag b', { manager: "npm", registry: "$URL", tag: "b" }],
  ["NPM_CONFIG_TAG=beta npm -w app publish", { manager: "npm", tag: "beta" }],
  ["npm publish \\\n  --tag next", { manager: "npm", tag: "next" }],
  ["npm publish --dry-run; pnpm --filter app publish", { manager: "pnpm" }],
  ["pnpm exec npm publish", { manager: "npm" }],
  ["yarn publish", { manager: "yarn" }],
  ["yarn workspace app npm publish", { manager: "yarn-berry" }],
  ["bun publish", { manager: "bun" }],
  ["echo npm publish", undefined],
  ["npm run publish", undefined],
  ["yarn run publish", undefined],
  ["pnpm --filter publish build", undefined],
  ["npm publish --dry-run", undefined],
  ["npm_config_dry_run=true npm publish", undefined],
])("the publish in %j is %j", (line, expected) => {
  expect(publishIn(line)).toEqual(expected);
});

test.each([
  ["npm publish && echo npm publish", "npm publish --tag=rc && echo npm publish"],
  ["pnpm --tag latest publish --tag='old'", "pnpm --tag=rc publish --tag=rc"],
  [
    "yarn npm publish; bun publish --otp $(code)",
    "yarn npm publish --tag=rc --otp=$PROPAGATE_OTP; bun publish --tag=rc --otp $(code)",
  ],
  ['bash -ec "yarn publish"', 'bash -ec "yarn publish --tag=rc --otp=$PROPAGATE_OTP"'],
  ["./release.sh", "./release.sh"],
])("with a tag and a password, %j becomes %j", (line, expected) => {
  expect(withPublishOptions(line, { tag: "rc", otp: "123456", interactive: false })).toEqual({
    line: expected,
    env: { npm_config_tag: "rc", PROPAGATE_TAG: "rc", npm_config_otp: "123456", PROPAGATE_OTP: "123456" },
  });
});

test("without a tag or a password, the line and the user's variables stay", () => {
  const line = "yarn publish --tag next";
  expect(withPublishOptions(line, { tag: undefined, otp: undefined, interactive: true })).toStrictEqual({
    line,
    env: {},
  });
});

test.each([
  ["pnpm pack && npm publish *.tgz", "pnpm", true],
  ["yarn pack && npm publish package.tgz --provenance", "yarn-berry", true],
  ['npm publish "$(bun pm pack --quiet)"', "bun", true],
  ["pnpm pack && npm publish", "pnpm", false],
  ["npm pack && npm publish *.tgz", "pnpm", false],
])("%s publishes what %s packed: %s", (line, manager, expected) => {
  expect(publishesPackOf(line, manager)).toBe(expected);
});
