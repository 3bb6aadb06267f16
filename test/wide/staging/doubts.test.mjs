// What `staged` and `abort` do where a registry fails, or answers what its protocol leaves open.
import { expect, test } from "vitest";
import { mockIdentity } from "../../registry/identity.mjs";
import { propagate, startPropagate, useRegistry } from "../../support/index.mjs";
import { CHAIN, expectExit, expectReleasedOnce, JOURNAL, PAIR, placeholder, versionOf } from "../../support/runs.mjs";
import { useStagedFamily, WITH_PASSKEY } from "../../support/staged.mjs";

const registry = useRegistry();
const CORE = { core: "1.0.0" };
const isApproval = ({ kind }) => kind === "approve";
const isPaid = (record) => isApproval(record) && record.headers["npm-otp"];

/** A run that has staged everything, and has stopped as nobody approved. */
async function useStopped(family, options) {
  const staged = await useStagedFamily(registry, family, { ...options, config: { pollTimeout: 1 } });
  expectExit(await propagate(staged.sandbox, ["core", "--yes"]), 1);
  const abort = async () => JSON.parse((await propagate(staged.sandbox, ["abort", "--json", ...WITH_PASSKEY])).stdout);
  return { ...staged, abort };
}

test.each([404, 503])("a status request that gets %i is no passed scan", async (status) => {
  const { sandbox, proxy, eventsOf, hasRemoteTag } = await useStagedFamily(registry, PAIR, {
    staging: { blocks: (name) => name === "app", scanMs: (name) => (name === "app" ? 1000 : 0) },
  });
  const isAfterStaging = ({ kind, path }) =>
    kind === "status" && path.includes("/app/version/1.0.1") && eventsOf("staged").length === 2;
  proxy.fail(status, { times: 3, match: isAfterStaging });
  expect((await propagate(sandbox, ["core", ...WITH_PASSKEY])).stderr).toContain("has blocked app@1.0.1");
  expect([eventsOf("approved"), hasRemoteTag("core")]).toEqual([[], false]);
});

test("a poll command that passes too early gets no sibling approved before its dependency", async () => {
  const members = { core: "1.0.0", app: { dependencies: { core: "workspace:^" } } };
  const { sandbox, eventsOf } = await useStagedFamily(
    registry,
    { kit: { members } },
    {
      staging: { showMs: () => 1000 },
      config: { shellCommands: { poll: "true" } },
    },
  );
  expectExit(await propagate(sandbox, ["core", ...WITH_PASSKEY]), 0);
  expect(eventsOf("approved")).toEqual(["core@1.0.1", "app@1.0.1"]);
});

test("a job that has an identity and another user's token stages, and then says who must approve", async () => {
  const token = "token-of-the-job";
  const { sandbox, proxy } = await useStagedFamily(registry, CORE, {
    manager: "npm",
    lockfile: false,
    staging: { trustedToken: token, writers: () => ["owner"] },
    config: { pollTimeout: 2 },
  });
  const { stdout } = await propagate(sandbox, ["core", "--yes"], { env: mockIdentity(proxy, ["core"], { token }) });
  expect(stdout).toContain("a maintainer (owner) must approve core@1.0.1");
});

test("a login that is refused only after its second factor has no further tag pushed early", async () => {
  const { sandbox, proxy, staging, hasRemoteTag } = await useStagedFamily(registry, PAIR);
  proxy.answer((record) => isPaid(record) && [403, {}]);
  const run = startPropagate(sandbox, ["core", ...WITH_PASSKEY]);
  for (const name of ["core", "app"]) {
    await run.waitFor(`waiting for ${name}@1.0.1 (staged`);
    expect(hasRemoteTag("app")).toBe(false);
    await staging.approve(`${name}@1.0.1`);
  }
  expectExit(await run.exited, 0);
  expectReleasedOnce(sandbox, ["core", "app"]);
});

test("the notice names no version that has to wait for one which is published in its turn", async () => {
  const config = {
    pollTimeout: 1,
    packages: { middle: { shellCommands: { publish: `bun publish ${placeholder("tarball")}` } } },
  };
  const { sandbox, eventsOf } = await useStagedFamily(registry, CHAIN, { config });
  const { stdout } = await propagate(sandbox, ["core", "--yes"]);
  expect(eventsOf("staged").sort()).toEqual(["app@1.0.1", "core@1.0.1"]);
  expect(stdout).toContain("must approve core@1.0.1. ");
});

test.each([400, 429])("an approval that gets %i is not repeated", async (status) => {
  const { sandbox, proxy } = await useStagedFamily(registry, CORE);
  proxy.answer((record) => isPaid(record) && [status, {}]);
  expect((await propagate(sandbox, ["core", ...WITH_PASSKEY])).stderr).toContain(
    `answers ${status} when asked to approve core`,
  );
  expect(proxy.requests.filter(isPaid)).toHaveLength(1);
});

test("a stage whose answer was lost before an outage is still rejected by abort", async () => {
  const { sandbox, proxy, staging, eventsOf } = await useStagedFamily(registry, CORE);
  proxy.dropAfterUpload();
  proxy.answer(({ kind }) => kind === "stage" && eventsOf("staged").length > 0 && [503, {}]);
  expectExit(await propagate(sandbox, ["core", ...WITH_PASSKEY]), 1);
  expectExit(await propagate(sandbox, ["abort", ...WITH_PASSKEY]), 0);
  expect([staging.stages(), versionOf(sandbox, "core")]).toEqual([[], "1.0.0"]);
});

test("abort keeps the commit of a version that may be approved, and does not show yet", async () => {
  const { sandbox, staging, abort } = await useStopped(CORE, { staging: { hasStatus: false, showMs: () => Infinity } });
  await staging.approve("core@1.0.1");
  expect(await abort()).toMatchObject({ kept: [{ name: "core", reason: "unconfirmed" }] });
  expect(versionOf(sandbox, "core")).toBe("1.0.1");
});

test("abort rejects a blocked stage that is not listed, and takes a colleague's version for theirs", async () => {
  const { sandbox, proxy, staging, abort } = await useStopped(PAIR, { staging: { blocks: (name) => name === "app" } });
  proxy.answer(({ kind, query }) => kind === "stage-list" && query.package === "app" && [200, { items: [], total: 0 }]);
  staging.reject("core@1.0.1");
  await staging.stage({ name: "core", version: "1.0.1" });
  await staging.approve("core@1.0.1");
  expect(await abort()).toMatchObject({ kept: [], rejected: [{ name: "app" }] });
  expect([staging.stages(), versionOf(sandbox, "core")]).toEqual([[], "1.0.0"]);
});

test("abort with an expired login keeps the run, unless the stages are to stay", async () => {
  const { sandbox, proxy, abort } = await useStopped(CORE);
  proxy.rejectCredentials();
  expect((await abort()).error.hint).toMatch(/Log in again.*The run is kept/);
  expect(sandbox.exists(JOURNAL)).toBe(true);
  const declined = await propagate(sandbox, ["abort"], { input: "n\n" });
  expectExit(declined, 0);
  expect(declined.stdout).toContain("core@1.0.1: it is staged");
});
