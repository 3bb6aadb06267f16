import { expect, test } from "vitest";
import { childEnvironment } from "../../src/system/environment";

test.each([
  ["win32", { npm_config_tag: "rc", Path: "C:\\bin" }],
  ["linux", { NPM_CONFIG_TAG: "old", npm_config_tag: "rc", Path: "C:\\bin", NPM_CONFIG_OTP: "1", git_dir: "x" }],
])("on %s, a command's own variables replace and remove those of the same name", (platform, expected) => {
  const base = { NPM_CONFIG_TAG: "old", Path: "C:\\bin", NPM_CONFIG_OTP: "1", git_dir: "x" };
  expect(childEnvironment(base, { npm_config_tag: "rc", npm_config_otp: undefined }, platform)).toEqual(expected);
});

test("on Windows, removing one spelling of a variable does not remove the other that the command sets", () => {
  const own = { npm_config_registry: "own", NPM_CONFIG_REGISTRY: undefined };
  expect(childEnvironment({ NPM_CONFIG_REGISTRY: "general" }, own, "win32")).toEqual({ npm_config_registry: "own" });
});

test("a hook's repository is not passed on, but a command may name its own", () => {
  const hook = { GIT_DIR: ".git", GIT_INDEX_FILE: ".git/index", GIT_SSH_COMMAND: "ssh" };
  expect(childEnvironment(hook, { GIT_INDEX_FILE: "own" })).toEqual({ GIT_INDEX_FILE: "own", GIT_SSH_COMMAND: "ssh" });
});
