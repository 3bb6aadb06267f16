import { expect, test } from "vitest";
import { propagate, startPropagate, useRegistry } from "../support/index.mjs";
import { expectExit, usePublishedFamily } from "../support/runs.mjs";

const registry = useRegistry();
const CORE = { core: "1.0.0" };
const RELEASE = ["core", "--yes", "--no-checks"];
const isUpload = ({ kind }) => kind === "upload";

test("an upload that is both unanswered and hidden stays in doubt, and is claimed once it shows", async () => {
  const { sandbox, proxy } = await usePublishedFamily(registry, CORE);
  proxy.hide();
  proxy.dropAfterUpload({ times: Infinity });
  // npm would try again by itself, and learn of the upload from the conflict.
  const first = await propagate(sandbox, RELEASE, { env: { npm_config_fetch_retries: "0" } });
  expectExit(first, 1);
  expect(first.stdout).toContain("Publish not confirmed: core@1.0.1");

  proxy.behave();
  proxy.requireOtp("246810");
  const refused = await propagate(sandbox, ["resume", "--yes"]);
  expect(refused.stdout).toContain("Publish not confirmed: core@1.0.1");

  proxy.behave();
  const resumed = startPropagate(sandbox, ["resume", "--yes"]);
  await resumed.waitFor("waiting for core@1.0.1");
  await proxy.reveal();
  expectExit(await resumed.exited, 0);
  expect(proxy.accepted()).toEqual(["core@1.0.1"]);
});

test.each([500, 429])("an upload that is answered with %i is made again by resume", async (status) => {
  const { sandbox, proxy } = await usePublishedFamily(registry, CORE);
  proxy.fail(status, { times: Infinity, match: isUpload });
  const result = await propagate(sandbox, RELEASE);
  expectExit(result, 1);
  expect(result.stdout).toContain("Nothing was published.");

  proxy.behave();
  expectExit(await propagate(sandbox, ["resume", "--yes"]), 0);
  expect(proxy.accepted()).toEqual(["core@1.0.1"]);
});

test("a failure elsewhere leaves no doubt about a publish that went through", async () => {
  const commands = {
    build: '[ "$PROPAGATE_NAME" = core ] || { until [ -e "$HOME/go" ]; do sleep 0.05; done; exit 1; }',
  };
  const { sandbox, proxy } = await usePublishedFamily(registry, { core: "1.0.0", other: "1.0.0" }, { commands });
  proxy.answer(({ kind }) => void (kind === "upload" && sandbox.write({ go: "" }, sandbox.home)));
  const result = await propagate(sandbox, [...RELEASE, "other"]);
  expectExit(result, 1);
  expect(result.stdout).toContain("Published: core@1.0.1\nSaved but not published: other@1.0.1");
});
