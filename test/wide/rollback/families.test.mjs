import { expect, onTestFinished, test } from "vitest";
import { rollback } from "../../../dist/index.js";
import { KEYS, propagateOnTerminal, startRegistry, TOKEN, useRegistry } from "../../support/index.mjs";
import { allAt, RELEASED, stateOf, TAKEN_BACK, useBadRelease } from "../../support/rollback.mjs";
import { CHAIN, configure, expectExit, JOURNAL } from "../../support/runs.mjs";

const registry = useRegistry();
const onCore = { dependencies: { core: "^1.0.0" } };
const commandsIn = (lines) => lines.filter((line) => line.startsWith("  npm "));

test("what names no published version of a scanned package is refused before any write", async () => {
  const family = { core: { dependencies: { qs: "^1.0.0" } }, site: { private: true }, fresh: { seed: false } };
  const { sandbox, writes } = await useBadRelease(registry, family);
  for (const [options, code, text] of [
    [{ versions: [] }, "usage", "No version to take back was named."],
    ...["core", "core@patch", "core@latest", "core@^1.0.1", "core@1.0", "@kit/ui"].map((argument) => [
      { versions: [argument] },
      "usage",
      `"${argument}" names no exact version`,
    ]),
    [{ versions: "core@1.0.1" }, "usage", "must be a list of strings"],
    [{ message: " " }, "usage", "An empty message"],
    [{ exclude: ["core"] }, "usage", "core is named, but is ignored or excluded."],
    [{ versions: ["site@1.0.0"] }, "usage", "site is never published."],
    [{ versions: ["qs@1.0.1"] }, "unknown-package", "qs is not scanned"],
    [{ versions: ["cor@1.0.1"] }, "unknown-package", 'There is no package "cor"'],
    [{ versions: ["core@1.0.1", "core@1.0.7"] }, "registry", "core@1.0.7 is not on its registry."],
    [{ versions: ["fresh@1.0.0"] }, "registry", "fresh@1.0.0 is not on its registry."],
  ]) {
    const result = rollback({ cwd: sandbox.root, env: sandbox.env, versions: ["core@1.0.1"], ...options });
    await expect(result).rejects.toMatchObject({ code, message: expect.stringContaining(text) });
  }
  const listed = await rollback({ cwd: sandbox.root, env: sandbox.env, versions: ["core@v1.0.1"], dryRun: true });
  expect(listed).toMatchObject([{ name: "core", returnsTo: "1.0.0", move: "left", deprecation: "left", undo: [] }]);
  expect(writes()).toEqual([]);
});

test("a package that is left out is read and not written, a private one is not read, and a checkout counts once", async () => {
  const family = { ...CHAIN, site: { ...onCore, private: true }, fresh: { ...onCore, seed: false }, foreign: onCore };
  const { sandbox, proxy, rollBack, state, writes } = await useBadRelease(registry, family, {
    ignoredDependencies: ["foreign"],
  });
  sandbox.write({ [JOURNAL]: "", "app-again/package.json": sandbox.readJson("app/package.json") });
  proxy.fail(403, { times: Infinity, match: "foreign" });
  const result = await rollBack(["--yes", "--exclude", "middle"]);
  expectExit(result, 0);
  expect(await state()).toEqual({ core: TAKEN_BACK, middle: RELEASED, app: TAKEN_BACK, foreign: RELEASED });
  expect(writes()).toHaveLength(4);
  expect(proxy.requests.filter(({ name }) => name === "site")).toEqual([]);
  expect(result.stdout).toMatch(/Never published.*: fresh\.\nLeft out and not readable.*: foreign\./);
  expect(result.stdout).toContain("A run is unfinished");
  expect(result.stdout).toContain("installs still get a bad version through: middle\n");

  proxy.fail(403, { times: Infinity, match: "middle" });
  expect(await rollBack()).toMatchObject({ code: 1, stderr: expect.stringMatching(/for middle.*\n.*--exclude/) });
});

test("the commands on the screen undo what it did and no more, on each package's own registry", async () => {
  const other = await startRegistry();
  onTestFinished(other.stop);
  const { sandbox, state } = await useBadRelease(registry, CHAIN);
  await registry.seed({ name: "core", version: "1.0.2" });
  await registry.seed({ name: "core", version: "1.0.3", deprecated: "Mine." }, { tag: "next" });
  const login = `${other.url.slice("http:".length)}:_authToken=${TOKEN}\n`;
  const far = { "@kit/by-manifest": "it's $HOME", "@kit/by-settings": "settings" };
  sandbox.write({
    "it's $HOME/package.json": { name: "@kit/by-manifest", version: "1.0.1", publishConfig: { registry: other.url } },
    "it's $HOME/.npmrc": login,
    "settings/package.json": { name: "@kit/by-settings", version: "1.0.1" },
    "settings/.npmrc": `@kit:registry=${other.url}\n${login}`,
  });
  for (const name of Object.keys(far)) {
    await other.seed({ name, version: "1.0.0" });
    await other.seed({ name, version: "1.0.1", peerDependencies: { app: "^1.0.1" } });
  }
  const states = async () => ({ ...(await state()), ...(await stateOf(other, Object.keys(far))) });
  const before = await states();

  const versions = ["core@1.0.1", "core@1.0.2", "core@1.0.3"];
  const result = await propagateOnTerminal(sandbox, [...versions, "--rollback", "--yes"], { columns: 80 }).exited;
  expectExit(result, 0);
  expect(result.output).toContain('until moved with "npm dist-tag": core@next');
  expect(await states()).toEqual({
    ...allAt(TAKEN_BACK, Object.keys(before)),
    core: "1.0.0, not 1.0.1, not 1.0.2, not 1.0.3",
  });
  await sandbox.exec("sh", ["-ec", commandsIn(result.output.split(/\r?\n/)).join("\n")]);
  expect(await states()).toEqual(before);
  expect((await registry.manifest("core", "1.0.3")).deprecated).toBe("Mine.");
});

test("the path of a registry is not shown, as it may be a token", async () => {
  const { sandbox, proxy, rollBack, state } = await useBadRelease(registry, { core: "1.0.0" });
  configure(sandbox, { shellCommands: { publish: `npm publish --registry=${proxy.url}s3cr3t/` } });
  proxy.intercept("arrival", (_, message) => void Object.assign(message, { url: message.url.replace("/s3cr3t", "") }));
  const result = await rollBack();
  expectExit(result, 0);
  expect(await state()).toEqual({ core: TAKEN_BACK });
  expect(result.output).toContain(`npm dist-tag add core@1.0.1 latest "--registry=${proxy.url}[hidden]"`);
  expect(result.output).not.toContain("s3cr3t");
});

test("for 55 packages, what matters is on a screen of 80 by 24 at the question and at the end", async () => {
  const plugins = Array.from({ length: 54 }, (_, at) => [
    `p${at}`,
    { name: `@toolkit/plugin-number-${at}`, ...onCore },
  ]);
  const { sandbox, state } = await useBadRelease(registry, { core: "1.0.0", ...Object.fromEntries(plugins) });
  const person = propagateOnTerminal(sandbox, ["core@1.0.1", "--rollback"], { columns: 80, rows: 24 });
  const visible = async () => (await person.screen()).visible.join("\n");
  await person.waitFor("Roll back 55 packages?");
  expect(await visible()).toMatch(
    /core@1\.0\.1 +latest returns to 1\.0\.0\n\n.*55 packages, and deprecates 55 versions/,
  );
  person.type(`y${KEYS.enter}`);
  const result = await person.exited;
  expectExit(result, 0);
  expect(await visible()).toMatch(/Latest again: [\s\S]*The 110 commands above undo[\s\S]*Lockfiles keep/);
  expect(commandsIn(result.output.split(/\r?\n/))).toHaveLength(110);
  expect(new Set(Object.values(await state()))).toEqual(new Set([TAKEN_BACK]));
});

test("a clone that is missing is named, as its dependents are not found", async () => {
  const { sandbox, rollBack } = await useBadRelease(registry);
  configure(sandbox, { repositories: { "./elsewhere": "../elsewhere.git" } });
  expect((await rollBack(["--dry-run"])).stdout).toContain("what is bad there is not found: ./elsewhere.");
});
