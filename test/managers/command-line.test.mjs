import { expect, test } from "vitest";
import { publishesPackOf, runsManager } from "../../src/managers/command-line";
import { missesTag, withPublishOptions } from "../../src/managers/custom-publish";
import { describePublisher, summarisePublish } from "../../src/managers/publisher";

const LOCATION = { manager: "npm", path: "/app", rootPath: "/app" };
const publisherOf = (line, manifest = {}) => describePublisher(LOCATION, { name: "app", ...manifest }, line);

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
  ["npm publish", "publish", "npm"],
  ["npm test && npm publish --access public 2>&1 | tee log", "publish", "npm"],
  ["npm publish --dry-run; pnpm --filter app publish", "publish", "pnpm"],
  ["pnpm exec npm publish", "publish", "npm"],
  ["yarn publish", "publish", "yarn"],
  ["yarn workspace app npm publish", "publish", "yarn-berry"],
  ["bun publish", "publish", "bun"],
  ["npm stage publish", "stage", "npm"],
  ["pnpm stage publish --no-git-checks", "stage", "pnpm"],
  ["yarn npm publish --staged", "stage", "yarn-berry"],
  ["npm run hold", "stage", "pnpm"],
  ["npm stage list", "unknown", "npm"],
  ["echo npm publish", "unknown", "npm"],
  ["npm run publish", "unknown", "npm"],
  ["yarn run publish", "unknown", "npm"],
  ["pnpm --filter publish build", "unknown", "npm"],
  ["npm publish --dry-run", "unknown", "npm"],
  ["npm_config_dry_run=true npm publish", "unknown", "npm"],
  [undefined, "built-in", "npm"],
])("the command %j is of the kind %s, by %s", (line, kind, manager) => {
  expect(publisherOf(line, { scripts: { hold: "pnpm stage publish" } })).toMatchObject({ kind, location: { manager } });
});

test.each([
  ["npm --registry http://127.0.0.1/ publish --tag=next", { registry: "http://127.0.0.1/", tag: "next" }, {}],
  ['npm publish --@s:registry "$URL" --tag a --tag b', { "@s:registry": "$URL", tag: "b" }, {}],
  ["npm publish \\\n  --access public --no-provenance", { access: "public", provenance: "false" }, {}],
  ["NPM_CONFIG_TAG=beta npm -w app publish", {}, { NPM_CONFIG_TAG: "beta" }],
  ["export A=1; B=2 true; C=3 pnpm exec npm publish; export D=4", {}, { A: "1", C: "3" }],
])("%j has the flags %j and the variables %j", (line, flags, variables) => {
  expect(publisherOf(line).publish).toEqual({ publishConfig: {}, flags, variables });
});

test("the question names the manager's own command, or the custom one", () => {
  expect(summarisePublish(publisherOf(undefined), "rc")).toBe("npm publish ./ --tag=rc");
  expect(summarisePublish(publisherOf("./release.sh"), undefined)).toBe("./release.sh");
});

const SCRIPTS = {
  plain: "pnpm publish",
  ship: "tsc && yarn npm publish",
  nested: "npm run ship",
  pinned: "npm publish --tag latest",
  early: "bun publish && echo done",
  passes: 'bun publish --tag "$PROPAGATE_TAG" && echo done',
  fixed: "pnpm publish --tag latest",
  same: "pnpm publish --tag rc",
  bare: "npm publish",
  relay: "npm run bare -- --tag latest",
  loop: "npm run loop",
};

test.each([
  ["npm publish && echo npm publish", "npm publish --tag=rc && echo npm publish"],
  ["pnpm --tag latest publish --tag='old'", "pnpm --tag=rc publish --tag=rc"],
  [
    "yarn npm publish; bun publish --otp $(code)",
    "yarn npm publish --tag=rc --otp=$PROPAGATE_OTP; bun publish --tag=rc --otp $(code)",
  ],
  ['bash -ec "yarn publish"', 'bash -ec "yarn publish --tag=rc --otp=$PROPAGATE_OTP"'],
  ["./release.sh", "./release.sh"],
  ["npm stage publish", "npm stage publish --tag=rc"],
  ["pnpm run plain", "pnpm run plain"],
  ["yarn ship; echo ship", "yarn ship --tag=rc --otp=$PROPAGATE_OTP; echo ship"],
  ["npm run nested", "npm run nested -- -- --tag=rc --otp=$PROPAGATE_OTP"],
  ["npm run pinned -- --access public", "npm run pinned -- --access public --tag=rc"],
  ["pnpm run plain --tag latest", "pnpm run plain --tag=rc"],
  ["yarn ship --tag latest", "yarn ship --tag=rc --otp=$PROPAGATE_OTP"],
  ["pnpm run same", "pnpm run same"],
  ["npm run relay", "npm run relay -- --tag=rc"],
  ["npm run loop", "npm run loop"],
])("with a tag and a password, %j becomes %j", (line, expected) => {
  const result = withPublishOptions(publisherOf(line, { scripts: SCRIPTS }), { tag: "rc", otp: "123456" }, "linux");
  expect(result.line).toBe(expected);
  expect(result.env).toMatchObject({ npm_config_tag: "rc", PROPAGATE_TAG: "rc", PROPAGATE_OTP: "123456" });
});

test("on Windows the password is named in the way of cmd.exe", () => {
  const { line } = withPublishOptions(publisherOf("bun.exe publish"), { tag: undefined, otp: "123456" }, "win32");
  expect(line).toBe("bun.exe publish --otp=%PROPAGATE_OTP%");
});

test("without a tag or a password, the line and the user's variables stay", () => {
  const { line, env } = withPublishOptions(publisherOf("yarn publish --tag next"), { tag: undefined, otp: undefined });
  expect(line).toBe("yarn publish --tag next");
  expect(Object.keys(env).filter((name) => /tag|otp/i.test(name))).toEqual([]);
});

test.each([
  ["early", true],
  ["passes", false],
  ["nested", false],
  ["plain", false],
  ["fixed", true],
  ["same", false],
])("whether the script %s would miss the dist-tag: %s", (script, expected) => {
  expect(missesTag(publisherOf(`npm run ${script}`, { scripts: SCRIPTS }), "rc")).toBe(expected);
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
