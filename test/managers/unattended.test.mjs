import { expect, test } from "vitest";
import { withPublishOptions } from "../../src/managers/custom-publish";
import { describePublisher } from "../../src/managers/publisher";
import { classifyUploadFailure } from "../../src/managers/upload-failure";
import { execute } from "../../src/system/process";
import { shellCommand } from "../../src/system/shell";
import { useProxy, useRegistry, useSandbox } from "../support/index.mjs";

const registry = useRegistry();

const scripts = { ship: "bun publish", chain: "bun publish && echo done" };
const prepare = (line, options) =>
  withPublishOptions(describePublisher({ manager: "bun", path: ".", rootPath: "." }, { scripts }, line), options);

test.each([
  ["bun publish", "bun publish --auth-type=legacy"],
  ["bun run build && bun publish --access public", "bun run build && bun publish --auth-type=legacy --access public"],
  ["bun run ship", "bun run ship --auth-type=legacy"],
  ["npm run ship", "npm run ship -- --auth-type=legacy"],
  ["bun run chain", "bun run chain"],
  ["npm publish", "npm publish"],
  ["pnpm publish", "pnpm publish"],
  ["yarn npm publish", "yarn npm publish"],
])("%s runs as %s only when nobody attends", (line, expected) => {
  expect(prepare(line, { unattended: true }).line).toBe(expected);
  expect(prepare(line, {}).line).toBe(line);
  expect(prepare(line, {}).stopAt).toBeUndefined();
});

test.each([
  { line: "bun publish", challenges: "on request", ending: "exited with code 1" },
  { line: "bun publish", challenges: "always", ending: "nobody could answer" },
  { line: "bun run chain", challenges: "on request", ending: "nobody could answer" },
])("$line fails for the password where the registry challenges $challenges", async ({ line, challenges, ending }) => {
  const proxy = await useProxy(registry);
  const sandbox = await useSandbox({ registry: proxy });
  sandbox.write({ "package.json": { name: "app", version: "1.0.0", scripts } });
  proxy.answer(({ kind, headers }) => {
    if (kind !== "upload") return [202, {}, { "retry-after": "1" }];
    const isChallenged = challenges === "always" || headers["npm-auth-type"] === "web";
    const body = isChallenged ? { authUrl: `${proxy.url}-/auth`, doneUrl: `${proxy.url}-/done` } : {};
    return [401, body, { "www-authenticate": "OTP" }];
  });

  const { line: prepared, ...rest } = prepare(line, { unattended: true });
  const options = { env: sandbox.env, cwd: sandbox.root, onLine: () => {}, timeout: 60_000 };
  const result = await execute({ ...shellCommand(prepared, {}), ...rest }, options);

  expect(result.ending).toContain(ending);
  expect(classifyUploadFailure("bun", result), result.stdout + result.stderr).toMatchObject({ kind: "otp" });
});
