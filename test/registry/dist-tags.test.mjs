import { expect, test } from "vitest";
import { removeDistTag, setDistTag } from "../../src/registry/dist-tags";
import { useProject } from "../managers/project.mjs";
import { TOKEN, useRegistry } from "../support/index.mjs";

const registry = useRegistry();
const name = "@acme/core";
const TAGS = { latest: "1.0.0", pending: "1.0.1" };
const isWrite = ({ method }) => method !== "GET";

async function usePending() {
  const { client, proxy, publisherOf, save } = await useProject(registry);
  save({ name });
  for (const [tag, version] of Object.entries(TAGS)) await registry.seed({ name, version }, { tag });
  const call =
    (change) =>
    (tag, { otp, ...more } = {}) =>
      change(client, publisherOf(), { name, version: "1.0.1", tag, ...more }, { otp });
  return { proxy, set: call(setDistTag), remove: call(removeDistTag), writes: () => proxy.requests.filter(isWrite) };
}

test("sets and removes a dist-tag, and writes nothing when either is repeated", async () => {
  const { set, remove, writes } = await usePending();
  for (let round = 0; round < 2; round++) {
    expect([await set("latest"), await remove("pending")]).toEqual([{ kind: "done" }, { kind: "done" }]);
    expect(await registry.tags(name)).toEqual({ latest: "1.0.1" });
    expect(writes()).toHaveLength(2);
  }
});

test("removes neither latest, nor a dist-tag that is on another version or cannot be read", async () => {
  const { proxy, remove, writes } = await usePending();
  expect(await remove("latest", { version: "1.0.0" })).toMatchObject({ kind: "refused" });
  expect(await remove("pending", { version: "1.0.0" })).toEqual({ kind: "done" });
  proxy.fail(404);
  expect(await remove("pending")).toMatchObject({ kind: "refused" });
  expect(writes()).toEqual([]);
});

test("asks for a password until it has the right one", async () => {
  const { proxy, set, remove } = await usePending();
  const demand = [401, { error: "Denied." }, { "www-authenticate": "OTP" }];
  proxy.answer((request) => isWrite(request) && request.headers["npm-otp"] !== "123456" && demand);
  for (const otp of [undefined, "654321", "two\nlines"]) {
    expect(await set("latest", { otp })).toEqual({ kind: "challenge" });
    expect(await remove("pending", { otp })).toEqual({ kind: "challenge" });
  }
  expect(await registry.tags(name)).toEqual(TAGS);
  expect(await set("latest", { otp: "123456" })).toEqual({ kind: "done" });
  expect(await remove("pending", { otp: "123456" })).toEqual({ kind: "done" });
  expect(await registry.tags(name)).toEqual({ latest: "1.0.1" });
});

test("gives the remedy for each refusal, without the registry's words", async () => {
  const { proxy, set } = await usePending();
  for (const tag of ["1.x", "a/b"]) expect((await set(tag)).message).toBe(`"${tag}" cannot be a dist-tag.`);
  expect((await set("latest", { version: "2.0.0" })).hint).toContain(`Check that ${name} 2.0.0 is published`);

  const hints = { 401: "Log in again", 403: "Log in again", 405: "supports dist-tags" };
  for (const [status, hint] of Object.entries(hints)) {
    proxy.behave();
    proxy.answer((request) => isWrite(request) && [Number(status), { error: `${TOKEN} may not.` }]);
    const outcome = await set("latest");
    expect(outcome).toMatchObject({ kind: "refused", hint: expect.stringContaining(hint) });
    expect(JSON.stringify(outcome)).not.toContain(TOKEN);
  }
  expect(await registry.tags(name)).toEqual(TAGS);
});

test("takes a change for done that was made although the answer is an error", async () => {
  const { proxy, set } = await usePending();
  proxy.answer(async (request) => {
    if (!isWrite(request)) return undefined;
    const headers = { authorization: `Bearer ${TOKEN}`, "content-type": "application/json" };
    await fetch(`${registry.url}-/package/@acme%2fcore/dist-tags/latest`, { method: "PUT", headers, body: '"1.0.1"' });
    return [401, { error: "The one-time password was used already." }];
  });
  expect(await set("latest", { otp: "123456" })).toEqual({ kind: "done" });
});

test("tells a registry that cannot be reached from one that refuses", async () => {
  const { proxy, set, remove } = await usePending();
  proxy.fail(408, { match: isWrite });
  expect(await set("latest")).toEqual({ kind: "unreachable", detail: expect.stringContaining("408") });
  await proxy.stop();
  const unreachable = { kind: "unreachable", detail: expect.stringContaining("ECONNREFUSED") };
  expect([await set("latest"), await remove("pending")]).toEqual([unreachable, unreachable]);
});
