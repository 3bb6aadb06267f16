// What the mocks do that npm's commands do not show. No program is started.
import { expect, test, vi } from "vitest";
import { TOKEN, useProxy, useRegistry } from "../../support/index.mjs";
import { encodeName, publishBody } from "../../support/registry.mjs";
import { requireSecondFactor } from "../../support/second-factor.mjs";
import { mockStaging, PLACEHOLDER } from "../../support/staging.mjs";

const registry = useRegistry();
const NAME = "@acme/core";
const WEB = { "npm-auth-type": "web", "npm-command": "stage" };

async function setUp(options) {
  const proxy = await useProxy(registry);
  await registry.seed({ name: NAME, version: "1.0.0" });

  async function send(method, path, { body, token = TOKEN, headers } = {}) {
    const response = await fetch(new URL(path, proxy.url), {
      method,
      headers: { authorization: `Bearer ${token}`, "content-type": "application/json", ...headers },
      body: JSON.stringify(body),
    });
    return { code: response.status, ...(await response.json().catch(() => ({}))) };
  }
  const escaped = encodeName(NAME);
  const body = (version) => publishBody(proxy.url, { name: NAME, version });
  return {
    proxy,
    staging: mockStaging(proxy, options),
    send,
    stage: (version, more) => send("POST", `-/stage/package/${escaped}`, { body: body(version), ...more }),
    publish: (version, more) => send("PUT", escaped, { body: body(version), ...more }),
    approve: (id, more) => send("POST", `-/stage/${id}/approve`, more),
    status: async (version, more) => {
      const { code, status } = await send("GET", `-/package/${escaped}/version/${version}/status`, more);
      return status ?? code;
    },
  };
}

test("a version is scanned, approved and shown, each when its option says so", async () => {
  const { staging, send, stage, approve, status } = await setUp({ scanMs: () => Infinity, showMs: () => Infinity });
  const seen = [];
  staging.onApproval(async (specifier) => seen.push(specifier, await status("1.0.1")));
  expect([await status("1.0.0"), await status("1.0.1")]).toEqual(["published", 404]);

  const { stageId } = await stage("1.0.1");
  expect([await status("1.0.1"), (await approve(stageId)).code]).toEqual(["validating", 409]);
  staging.options.scanMs = () => 0;
  expect((await approve(stageId)).code).toBe(201);
  expect([await status("1.0.1"), (await send("GET", `-/stage/${stageId}`)).code]).toEqual(["published", 404]);
  expect(await registry.tags(NAME)).toEqual({ latest: "1.0.0" });
  staging.options.showMs = () => 30;

  await vi.waitFor(
    () => expect(staging.log.map(({ event }) => event)).toEqual(["staged", "approved", "shown"]),
    30_000,
  );
  expect(await registry.tags(NAME)).toEqual({ latest: "1.0.1" });
  expect(seen).toEqual([`${NAME}@1.0.1`, "staged"]);
});

test("the last approval has the dist-tag, even with the lower version", async () => {
  const { staging } = await setUp();
  for (const version of ["1.0.1", "1.0.2"]) await staging.stage({ name: NAME, version });
  for (const version of ["1.0.2", "1.0.1"]) await staging.approve(`${NAME}@${version}`);

  expect(await registry.tags(NAME)).toEqual({ latest: "1.0.1" });
});

test.each([
  ["staged", false],
  ["blocked", true],
])("a %s number is taken until it is rejected", async (state, blocks) => {
  const { staging, stage, publish, status } = await setUp({ blocks: () => blocks });
  const codes = (await Promise.all([stage("1.0.1"), stage("1.0.1"), stage("1.0.0")])).map(({ code }) => code);
  expect(codes.sort()).toEqual([201, 409, 409]);
  expect([await status("1.0.1"), (await publish("1.0.1")).code]).toEqual([state, 409]);

  staging.reject(`${NAME}@1.0.1`);

  expect([await status("1.0.1"), (await publish("1.0.1")).code]).toEqual(["deleted", 201]);
  expect(await status("1.0.1")).toBe("published");
});

test("a direct publish can be scanned too", async () => {
  const { staging, publish, status } = await setUp({ scansUploads: true, scanMs: () => Infinity });
  await publish("1.0.1");
  expect([await status("1.0.1"), await registry.versions(NAME), staging.stages()]).toEqual([
    "validating",
    ["1.0.0"],
    [],
  ]);

  staging.options.scanMs = () => 0;
  expect(await status("1.0.1")).toBe("published");
  staging.options.blocks = () => true;
  await publish("1.0.2");

  expect([await status("1.0.2"), await registry.versions(NAME)]).toEqual(["blocked", ["1.0.0", "1.0.1"]]);
});

test("the list comes in pages, newest first, and a new package gets a placeholder", async () => {
  const { staging, send } = await setUp();
  for (const version of ["1.0.1", "1.0.2", "1.0.3"]) await staging.stage({ name: NAME, version });
  await staging.stage({ name: "new", version: "1.0.0" });

  const page = await send("GET", `-/stage?page=1&perPage=2&package=${NAME}`);

  expect(page).toMatchObject({ total: 3, items: [{ version: "1.0.1" }] });
  expect((await send("GET", "-/stage?perPage=101")).code).toBe(400);
  expect(await registry.versions("new")).toEqual([PLACEHOLDER]);
});

test("rights are checked before the second factor, which a trusted publisher does not need", async () => {
  const { proxy, staging, send, stage, publish, approve, status } = await setUp({ trustedToken: "job" });
  requireSecondFactor(proxy);
  registry.addToken("guest", "guest");
  const [job, guest, stranger] = ["job", "guest", "stranger"].map((token) => ({ token }));
  const { stageId } = await stage("1.0.1", job);

  expect([(await publish("1.0.2", job)).code, await status("1.0.1", job)]).toEqual([201, "staged"]);
  expect([(await send("GET", "-/stage", job)).code, (await approve(stageId, job)).code]).toEqual([403, 403]);
  expect([(await stage("1.0.3", guest)).code, await status("1.0.1", guest)]).toEqual([403, 404]);
  expect((await stage("1.0.3", stranger)).code).toBe(401);
  expect(await send("GET", `-/package/${encodeName(NAME)}/collaborators`)).toEqual({ code: 200, tester: "write" });
  Object.assign(staging.options, { mayApprove: () => false, stageOnly: true, hasStatus: false });
  expect([(await approve(stageId)).code, await status("1.0.1")]).toEqual([403, 404]);
  expect((await publish("1.0.3")).message).toContain("E_STAGE_REQUIRED");
});

test("the proxy's faults hit stagings and approvals", async () => {
  const { proxy, staging, stage, approve } = await setUp();
  proxy.dropAfterUpload({ times: 2, match: NAME });
  proxy.fail(503, { match: ({ kind }) => kind === "approve" });

  await expect(stage("1.0.1")).rejects.toThrow();
  const [{ id }] = staging.stages();
  expect((await approve(id)).code).toBe(503);
  await expect(approve(id)).rejects.toThrow();

  expect(await registry.tags(NAME)).toEqual({ latest: "1.0.1" });
});

test.each([false, true])("a challenge gives a token, with servesOnce %s", async (servesOnce) => {
  const { proxy, send, publish } = await setUp();
  const factor = requireSecondFactor(proxy, { servesOnce });
  expect(await publish("1.0.1")).not.toHaveProperty("authUrl");
  const { authUrl, doneUrl } = await publish("1.0.1", { headers: WEB });
  expect((await send("GET", doneUrl)).code).toBe(202);
  await fetch(authUrl);
  const { token } = await send("PUT", doneUrl);
  const use = async (version) => (await publish(version, { headers: { "npm-otp": token } })).code;

  expect([await use("1.0.1"), await use("1.0.2")]).toEqual([201, servesOnce ? 401 : 201]);
  factor.expire();
  expect(await use("1.0.3")).toBe(401);
  expect({ ...factor }).toMatchObject({ touches: 1, refusals: servesOnce ? 2 : 1, mostOpen: 1, tokens: [token] });
});

test("challenges count as open together only if their polls overlap", async () => {
  const { proxy, send, publish } = await setUp();
  const factor = requireSecondFactor(proxy, { touchesItself: true });
  const [left, first, second] = await Promise.all([1, 2, 3].map(() => publish("1.0.1", { headers: WEB })));

  for (const { doneUrl } of [left, first, second, first, second]) await send("GET", doneUrl);

  expect({ ...factor }).toMatchObject({ touches: 2, mostOpen: 2 });
});
