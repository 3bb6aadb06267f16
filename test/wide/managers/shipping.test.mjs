import { describe, expect, test } from "vitest";
import { classifyUploadFailure } from "../../../src/managers/upload-failure";
import { useProject, VERSIONS } from "../../managers/project.mjs";
import { LOGGER, LOGGING, takeEvents, testShipping } from "../../managers/shipping.mjs";
import { useRegistry } from "../../support/index.mjs";

const registry = useRegistry();

const ONCE = { npm_config_fetch_retries: "0", pnpm_config_fetch_retries: "0" };

const NPMRC = { ".npmrc": "ignore-scripts=true\n" };
const IGNORING = {
  npm: [NPMRC],
  pnpm: [{ ...NPMRC, "pnpm-workspace.yaml": "ignoreScripts: true\n" }],
  yarn: [NPMRC, { ".yarnrc": "ignore-scripts true\n" }, { ".yarnrc": "--ignore-scripts true\n" }],
  "yarn-berry": [],
  bun: [NPMRC],
};

/** The oldest and the newest npm stand for the one between them. */
const PACKERS = VERSIONS.filter(({ title }) => title !== "npm 11");

describe.each(PACKERS.map((version) => [version.title, version]))("%s", (title, version) => {
  const { manager } = version;
  testShipping(registry, version);

  test.each(IGNORING[manager])("%j switches off the same scripts as in the manager's own publish", async (settings) => {
    const { sandbox, managers, location, save, pack, runAll, publishByHand } = await useProject(registry, version);
    save({ scripts: { ...LOGGING, prepare: undefined } }, { ...LOGGER, ...settings });
    expect(await publishByHand()).toMatchObject({ ok: true });
    const real = takeEvents(sandbox);
    await pack();
    await runAll(await managers.afterUpload(location, undefined));
    expect(takeEvents(sandbox)).toEqual(real);
  });

  test("the failure of its own publish is read from its error, whatever a script has printed", async () => {
    const { proxy, save, prepare, publishByHand } = await useProject(registry, version, { env: ONCE });
    const noise = "409 Conflict: http://127.0.0.1/app\nnpm error code E409\nerror: cannot publish over\n";
    save({ scripts: { prepack: "cat noise && cat noise >&2" } }, { noise });
    await prepare();
    const failure = async () => classifyUploadFailure(manager, await publishByHand());
    proxy.requireOtp("246810");
    expect(await failure()).toMatchObject({ kind: "otp" });
    proxy.behave();
    proxy.answer(({ kind }) => kind === "upload" && [402, { error: "You must sign up for private packages" }]);
    expect(await failure()).toMatchObject({ kind: "refused", hint: expect.stringContaining('"access"') });
    proxy.behave();
    proxy.rejectCredentials();
    expect(await failure()).toMatchObject({ kind: "refused", hint: expect.stringContaining("Log in again") });
    proxy.behave();
    await registry.seed({ name: "app", version: "1.0.0" });
    expect(await failure()).toMatchObject({ kind: "conflict" });
    save({ scripts: { prepack: "cat noise >&2 && exit 3" } });
    expect(await failure()).toMatchObject({ kind: "script" });
  });

  test("what it has published is told from another's content by a fresh pack, which leaves no trace", async () => {
    const { sandbox, client, save, prepare, publisherOf, publishByHand } = await useProject(registry, version);
    const deep = `${"directory/".repeat(30)}file.js`;
    save({ scripts: { postpublish: LOGGING.postpublish } }, { ...LOGGER, [deep]: "ours" });
    await prepare();
    await publishByHand();
    takeEvents(sandbox);
    const compare = () => client.compare(publisherOf(), { name: "app", version: "1.0.0" }, { log: "" });
    const before = sandbox.snapshot();
    expect(await compare(), title).toBe("ours");
    expect([sandbox.snapshot(), takeEvents(sandbox)]).toEqual([before, []]);
    sandbox.write({ [deep]: "mine" });
    expect(await compare()).toBe("foreign");
  });
});
