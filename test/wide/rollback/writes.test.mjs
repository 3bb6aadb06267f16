import { expect, test } from "vitest";
import { KEYS, propagateOnTerminal, startPropagate, useRegistry } from "../../support/index.mjs";
import { allAt, isWrite, RELEASED, TAKEN_BACK, useBadRelease } from "../../support/rollback.mjs";
import { CHAIN, expectExit, jsonLines, PAIR } from "../../support/runs.mjs";
import { requireSecondFactor } from "../../support/second-factor.mjs";
import { mockStaging } from "../../support/staging.mjs";

const registry = useRegistry();
const ARGUMENTS = ["core@1.0.1", "--rollback"];

test("killed before or after each write, it does what is left and no more, dependents first", async () => {
  const { sandbox, proxy, rollBack, state } = await useBadRelease(registry);
  const arrived = [];
  let [job, arrives] = [undefined, true];
  proxy.answer(async (record, message) => {
    if (!isWrite(record)) return undefined;
    job.kill("SIGKILL");
    arrives = !arrives;
    if (arrives) arrived.push(`${record.path} ${(await proxy.forward(message)).status}`);
    job.settle();
    return [500, {}];
  });
  for (let kills = 0; kills < 12; kills++) {
    job = startPropagate(sandbox, [...ARGUMENTS, "--yes"]);
    const settled = new Promise((settle) => Object.assign(job, { settle }));
    expect((await job.exited).signal).toBe("SIGKILL");
    await settled;
  }
  const order = ["app", "middle", "core"];
  expect(arrived).toEqual([
    ...order.map((name) => `/-/package/${name}/dist-tags/latest 201`),
    ...order.map((name) => `/${name} 201`),
  ]);
  expect(await state()).toEqual(allAt(TAKEN_BACK));
  const last = await rollBack([]);
  expectExit(last, 0);
  expect(last.stdout).toContain("Nothing is left to do.");
});

test("a deprecation is the request that npm sends, and its message stays text", async () => {
  const { sandbox, proxy, rollBack } = await useBadRelease(registry, { core: { name: "@kit/core" } });
  const message = '$(touch run) `touch run` "; \u001b[2J ${name}\n--force';
  const sent = [];
  proxy.answer(({ kind }, { method, url, headers, body }) => {
    if (kind !== "deprecate") return undefined;
    const shown = ["content-type", "authorization", "npm-command"].map((name) => headers[name]);
    sent.push({ method, url, shown, body: JSON.parse(body) });
    return sent.length === 1 ? [503, {}] : sent.length === 2 ? [200, {}] : undefined;
  });
  expectExit(await rollBack(["--yes", "--message", message]), 1);
  await sandbox.exec("npm", ["deprecate", "--", "@kit/core@1.0.1", message]);
  expect(sent[0]).toEqual(sent[1]);

  const result = await rollBack(["--yes", "--message", message]);
  expectExit(result, 0);
  expect((await registry.manifest("@kit/core", "1.0.1")).deprecated).toBe(message);
  expect(result.stdout).toContain("\\u001b[2J ${name}\\u000a--force");
  expect(sandbox.exists("run")).toBe(false);
});

test("what is published or deprecated during the wait for the browser is kept, with tokens that serve once", async () => {
  const { sandbox, proxy, state } = await useBadRelease(registry, PAIR);
  const factor = requireSecondFactor(proxy, { servesOnce: true });
  const job = startPropagate(sandbox, [...ARGUMENTS, "--yes", "--json", "--auth-type", "web"]);
  const confirm = async (action, meanwhile) => {
    await job.waitFor(`"action":"${action}`);
    await meanwhile?.();
    factor.touch([...job.text().matchAll(/"url":"(.*?)"/g)].at(-1)[1]);
  };
  await confirm("move latest of app");
  await confirm("move latest of core");
  await confirm("deprecate app", () => registry.seed({ name: "app", version: "2.0.0" }, { tag: "next" }));
  await confirm("deprecate core", async () => {
    const document = await registry.document("core");
    document.versions["1.0.1"].deprecated = "A colleague's.";
    const headers = {
      authorization: proxy.requests.find(isWrite).headers.authorization,
      "content-type": "application/json",
    };
    await proxy.forward({ method: "PUT", url: "/core", headers, body: JSON.stringify(document) });
  });
  const result = await job.exited;
  expectExit(result, 0);
  expect(await state()).toEqual(allAt(TAKEN_BACK, ["core", "app"]));
  expect(await registry.tags("app")).toEqual({ latest: "1.0.0", next: "2.0.0" });
  expect((await registry.manifest("core", "1.0.1")).deprecated).toBe("A colleague's.");
  expect(jsonLines(result.stdout).at(-1).results[1].undo).toEqual(["npm dist-tag add core@1.0.1 latest"]);
});

test("a typed code is asked for once on a terminal, and without one it stops", async () => {
  const { sandbox, proxy, rollBack, state } = await useBadRelease(registry);
  requireSecondFactor(proxy, { code: "123456" });
  const unattended = await rollBack();
  expectExit(unattended, 1);
  expect(unattended.stderr).toMatch(/one-time password .* to move latest of app back to 1\.0\.0/);
  expect(unattended.stdout).not.toContain("undo");
  expect(await state()).toEqual(allAt(RELEASED));

  const person = propagateOnTerminal(sandbox, ARGUMENTS);
  await person.waitFor("Roll back 3 packages?");
  person.type(`y${KEYS.enter}`);
  await person.waitFor("One-time password:");
  person.type(`123456${KEYS.enter}`);
  expectExit(await person.exited, 0);
  expect(await state()).toEqual(allAt(TAKEN_BACK));
});

test.each([
  ["dist-tag", 404, "1.0.1, not 1.0.1", /refuses to change the dist-tag latest of app \(404\)/, "Still to make latest"],
  ["dist-tag", 405, "1.0.1, not 1.0.1", /\(405\)\. And 1 more like it\.\n.*supports dist-tags/, "Still to make latest"],
  ["dist-tag", 200, RELEASED, /accepted the request to move latest of app .* does not show/, "Not confirmed as latest"],
  ["deprecate", 400, "1.0.0", /2 of 4 changes done:\n.*refuses to deprecate .* \(400\)/, "Still to deprecate"],
  ["deprecate", 409, "1.0.0", /It may be scanning/, "Still to deprecate"],
  ["deprecate", 200, "1.0.0", /accepted the request to deprecate app@1\.0\.1/, "Not confirmed as deprecated"],
])("where a %s gets %i and has no effect, it says what is left", async (step, status, reached, error, left) => {
  const { proxy, rollBack, state } = await useBadRelease(registry, PAIR, { pollTimeout: 0 });
  proxy.answer(({ kind }) => kind === step && [status, {}]);
  const result = await rollBack();
  expectExit(result, 1);
  expect(result.stderr).toMatch(error);
  expect(result.stdout).toMatch(new RegExp(`${left}: app@.*, core@`));
  expect(await state()).toEqual(allAt(reached, ["core", "app"]));
});

test("a latest that someone moves meanwhile stays where they put it", async () => {
  const { proxy, rollBack, state } = await useBadRelease(registry, PAIR);
  proxy.answer(async ({ kind }) => kind === "dist-tag" && (await registry.seed({ name: "core", version: "1.0.2" })));
  expect(await rollBack()).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("moved latest of core meanwhile"),
  });
  expect((await state()).core).toBe("1.0.2, not 1.0.1");
});

test("a change that shows late is waited for, and one whose answer is lost counts", async () => {
  const { proxy, rollBack, state } = await useBadRelease(registry, { core: "1.0.0" });
  const old = await registry.document("core");
  let staleReads = 0;
  proxy.answer(async ({ kind }, message) => {
    if (kind === "dist-tag") staleReads = 3;
    if (kind === "document" && staleReads-- > 0) return [200, old];
    return kind === "deprecate" && (await proxy.forward(message)) && [502, {}];
  });
  expectExit(await rollBack(), 0);
  expect(await state()).toEqual({ core: TAKEN_BACK });
});

test.each([
  ["lacks a version", ({ versions: { "1.0.0": _, ...versions }, ...rest }) => ({ ...rest, versions })],
  ["lacks a dist-tag", (document) => ({ ...document, "dist-tags": { latest: "1.0.0" } })],
  ["has the old latest", (document) => ({ ...document, "dist-tags": { ...document["dist-tags"], latest: "1.0.1" } })],
  ["is the short form", ({ time, ...rest }) => ({ ...rest, modified: time.modified })],
])("a document that %s is not sent back", async (_, spoil) => {
  const { proxy, rollBack, writes } = await useBadRelease(registry, { core: "1.0.0" });
  await registry.seed({ name: "core", version: "2.0.0" }, { tag: "next" });
  let reads = 0;
  proxy.answer(
    async ({ kind }) =>
      kind === "document" && writes().length > 0 && reads++ > 0 && [200, spoil(await registry.document("core"))],
  );
  const result = await rollBack();
  expectExit(result, 1);
  expect(result.stderr).toContain("an old or shortened document of core");
  expect(writes().map(({ kind }) => kind)).toEqual(["dist-tag"]);
});

test("nothing is written without a login, the right to every package, a yes, or once a fix has come out", async () => {
  const { sandbox, proxy, rollBack, writes } = await useBadRelease(registry, CHAIN);
  const refusal = async (result, text) => {
    expect(await result).toMatchObject({ code: 1, stderr: expect.stringContaining(text) });
    expect(writes()).toEqual([]);
  };
  const staging = mockStaging(proxy, { writers: (name) => [name === "core" ? "owner" : "tester"] });
  await refusal(rollBack(), "You are logged in as tester, who may not publish core.");
  staging.options.writers = () => ["tester"];
  sandbox.write({ ".npmrc": `${sandbox.registryUrl.slice("http:".length)}:_authToken=expired\n` }, "core");
  await refusal(rollBack(), "The credentials are refused by the registry that core is published to.");
  sandbox.write({ ".npmrc": "" }, "core");
  await refusal(rollBack([]), "--yes");
  await refusal(rollBack([], { input: "n\n" }), "Stopped, as you asked.");

  const job = startPropagate(sandbox, ARGUMENTS);
  await job.waitFor("Roll back 3 packages?");
  await registry.seed({ name: "core", version: "1.0.2" });
  job.end("y\n");
  await refusal(job.exited, "The registry has changed since that list was made");
});
