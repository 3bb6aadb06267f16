import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { createClient } from "../../src/registry/client";
import { createRegistry } from "../../src/registry/registry";
import { readTarball } from "../../src/registry/tarball";
import { NPM, tokenFor, useProject, versionNamed } from "../managers/project.mjs";
import { TOKEN, useProxy, useRegistry } from "../support/index.mjs";
import { listen } from "../support/loopback.mjs";
import { tarball } from "../support/tarball.mjs";

const registry = useRegistry();

const APP = { name: "app", version: "1.0.0" };

async function useServer(handler) {
  const server = createServer(handler);
  onTestFinished(() => server.close().closeAllConnections());
  return { url: await listen(server) };
}

describe("lookups", () => {
  test("answers are fresh, whatever the caches and the user's settings say", async () => {
    const { proxy, client, location, save } = await useProject(registry);
    save({}, { ".npmrc": "offline=true\ntag=other\n" });
    proxy.cacheDocuments();
    expect(await client.list({ location }, "app")).toEqual({ kind: "absent" });
    await registry.seed(APP);
    const listing = { kind: "found", versions: ["1.0.0"], distTags: { latest: "1.0.0" }, unpublished: [] };
    expect(await client.list({ location }, "app")).toMatchObject(listing);

    const next = { name: "app", version: "1.1.0-rc.0" };
    expect(await client.find({ location }, next)).toEqual({ kind: "absent" });
    await registry.seed(next, { tag: "rc", tree: { "index.js": "text" } });
    const { integrity, shasum } = (await registry.manifest("app", next.version)).dist;
    expect(await client.find({ location }, next)).toMatchObject({ kind: "live", integrity, shasum });
    const downloaded = readTarball((await client.download({ location }, next)).tarball);
    expect(downloaded).toMatchObject({ integrity, shasum, manifest: next });
    expect(downloaded.files.get("index.js").toString()).toBe("text");
  });

  test("a tarball is asked for as it is, as compressing it again only costs memory", async () => {
    const { proxy, client, location } = await useProject(registry);
    await registry.seed(APP);
    await client.download({ location }, APP);
    expect(proxy.requests.map(({ kind, headers }) => [kind, headers["accept-encoding"]])).toEqual([
      ["document", "gzip"],
      ["tarball", "identity"],
    ]);
  });

  test.each([
    [200, { name: "app", versions: { "1.0.0": {} }, time: { modified: "", "1.0.0": "", "1.0.1": "" } }],
    [404, { time: { unpublished: { versions: ["1.0.1"] } } }],
  ])("an unpublished version is found in a reply of %i", async (status, document) => {
    const { proxy, client, location } = await useProject(registry);
    proxy.answer(() => [status, document]);
    expect(await client.list({ location }, "app")).toMatchObject({ unpublished: ["1.0.1"] });
  });

  test("a dropped connection and a 429 are tried again, and a 5xx only briefly", async () => {
    const { client, location, save } = await useProject(registry);
    const answers = ["drop", 429, 200, 503, 503, 503, 503];
    const { url } = await useServer((_, response) => {
      const answer = answers.shift();
      if (answer === "drop") response.destroy();
      else response.writeHead(answer).end(JSON.stringify({ name: "app" }));
    });
    save({}, { ".npmrc": `registry=${url}` });
    expect(await client.list({ location }, "app")).toMatchObject({ kind: "found" });
    expect(await client.list({ location }, "app")).toEqual({
      kind: "unreachable",
      detail: expect.stringContaining("503"),
    });
    expect(answers).toEqual([]);
  });

  test("an interrupt ends a request that gets no answer", async () => {
    const { sandbox, location, save } = await useProject(registry);
    const controller = new AbortController();
    save({}, { ".npmrc": `registry=${(await useServer(() => controller.abort())).url}` });
    const client = createRegistry({ env: sandbox.env, signal: controller.signal });
    await expect(client.list({ location }, "app")).rejects.toMatchObject({ code: "interrupted" });
  });

  test.each([
    [403, "denied"],
    [200, "unreachable"],
  ])("a reply of %i that echoes the token is %s, and the token is not repeated", async (status, kind) => {
    const { proxy, client, location } = await useProject(registry);
    proxy.answer(({ headers }) => [status, headers.authorization]);
    expect(await client.list({ location }, "app")).toEqual({ kind, detail: expect.not.stringContaining(TOKEN) });
  });

  test("what is no name and no version is not looked up", async () => {
    const { proxy, client, location } = await useProject(registry);
    for (const name of ["--version", "user/repository", "..", "app.tgz", "app@1"]) {
      expect(await client.list({ location }, name)).toMatchObject({ kind: "unreachable" });
    }
    expect(await client.find({ location }, { name: "app", version: "latest" })).toMatchObject({ kind: "unreachable" });
    expect(proxy.requests).toEqual([]);
  });

  test("a missing manager is reported", async () => {
    const { client, location } = await useProject(registry, versionNamed("pnpm 10"), { env: { PATH: "/nowhere" } });
    const detail = expect.stringMatching(/^pnpm.*installed/);
    expect(await client.list({ location }, "app")).toEqual({ kind: "unreachable", detail });
  });
});

describe("a 404 for a whole package", () => {
  test.each([
    [200, 404, "absent"],
    [404, 404, "absent"],
    [401, 401, "absent"],
    [401, 404, "denied"],
  ])("when whoami answers %i and a stranger gets %i, means %s", async (whoami, stranger, kind) => {
    const { proxy, client, location } = await useProject(registry);
    proxy.answer(({ path, headers }) => [
      path === "/-/whoami" ? whoami : headers.authorization ? 404 : stranger,
      { username: "me" },
    ]);
    expect(await client.find({ location }, APP)).toMatchObject({ kind });
  });

  test("is an expired login where the package was there before and whoami names nobody", async () => {
    const { proxy, client, location } = await useProject(registry);
    await registry.seed(APP);
    await client.list({ location }, "app");
    proxy.answer(() => [404, {}]);
    expect(await client.find({ location }, APP)).toMatchObject({ kind: "denied" });
  });
});

describe("a token goes only to its own registry", () => {
  test("not along a redirect, nor to a tarball on another port", async () => {
    const other = await useProxy(registry);
    const { proxy, client, location } = await useProject(registry);
    await registry.seed(APP);
    proxy.answer(({ path }) => [302, {}, { location: other.url + path.slice(1) }]);
    expect(await client.download({ location }, APP)).toMatchObject({ kind: "downloaded" });
    expect(other.requests.map(({ kind, headers }) => [kind, headers.authorization])).toEqual([
      ["document", undefined],
      ["tarball", undefined],
    ]);
  });

  test("any request gets it, and the answer of any status", async () => {
    const { proxy, client, location } = await useProject(registry);
    proxy.answer(() => [403, { error: "No." }]);
    const answer = await client.request({ location }, "app", { path: "-/tags", method: "PUT", body: '"1.0.0"' });
    expect([answer.status, answer.body.toString()]).toEqual([403, '{"error":"No."}']);
    expect(proxy.requests).toMatchObject([{ method: "PUT", headers: { authorization: `Bearer ${TOKEN}` } }]);
  });

  test("a login in the registry's URL is used, and kept out of the destination", async () => {
    const other = await useProxy(registry);
    const { client, publisherOf, save } = await useProject(registry);
    save(
      {},
      {
        ".npmrc": `registry=${other.url.replace("//", "//me:p%40ss@")}\n${tokenFor({ url: "http://127.0.0.1:1/" }, "x")}`,
      },
    );
    await client.list(publisherOf(), "app");
    expect(other.requests[0].headers.authorization).toBe(`Basic ${btoa("me:p@ss")}`);
    expect((await client.destination(publisherOf())).registry).toBe(other.url);
  });
});

describe("the client", () => {
  const send = (url, request) => createClient()({ url, network: { noProxy: [], strictSsl: true } }, request);

  test("asks for a compressed answer, and unpacks it", async () => {
    const { url } = await useServer(({ headers }, response) =>
      response.setHeader("content-encoding", "gzip").end(gzipSync(headers["accept-encoding"])),
    );
    expect(String((await send(url, { path: "app" })).body)).toBe("gzip");
  });

  test.each([
    ["PUT", 301, "PUT text"],
    ["POST", 307, "POST text"],
    ["POST", 302, "GET "],
    ["PUT", 303, "GET "],
  ])("after a %s that is answered with %i, sends %j", async (method, status, expected) => {
    const { url } = await useServer(async (request, response) => {
      if (request.url === "/old") response.writeHead(status, { location: "/new" }).end();
      else response.end(`${request.method} ${await text(request)}`);
    });
    const answer = await send(url, { path: "old", method, body: "text", headers: { "npm-otp": "123456" } });
    expect(String(answer.body)).toBe(expected);
  });

  test("takes no one-time password to another origin, and follows no redirect for ever", async () => {
    const other = await useServer((_, response) => response.end());
    const { url } = await useServer((request, response) =>
      response.writeHead(307, { location: request.url === "/away" ? other.url : "/again" }).end(),
    );
    const refused = { kind: "unreachable", detail: expect.stringContaining("EREDIRECT") };
    expect(await send(url, { path: "away", headers: { "npm-otp": "123456" } })).toEqual(refused);
    expect(await send(url, { path: "again" })).toEqual(refused);
  });
});

test("the proxy is that of the run's environment, not of this process", async () => {
  const asked = [];
  const through = await useServer((request, response) => {
    asked.push(request.url);
    response.end(JSON.stringify({ name: "app" }));
  });
  vi.stubEnv("NO_PROXY", "127.0.0.1");
  onTestFinished(() => vi.unstubAllEnvs());
  const env = { HTTP_PROXY: through.url, HTTPS_PROXY: undefined, NO_PROXY: undefined };
  const { proxy, client, location, save } = await useProject(registry, NPM, { env });
  await client.list({ location }, "app");
  save({}, { ".npmrc": "noproxy[]=127.0.0.1" });
  await client.list({ location }, "direct");
  expect(asked).toEqual([`${proxy.url}app`]);
  expect(proxy.requests[0].name).toBe("direct");
});

describe("comparing with the registry", () => {
  test("our tarball is told by its bytes, else by its files", async () => {
    const { client, location } = await useProject(registry);
    const compare = (tree) => client.compare({ location }, APP, { tarball: tarball(tree) });
    expect(await compare({ "package.json": APP })).toBe("unknown");
    await registry.seed(APP);
    expect(await compare({ "index.js": "", "package.json": APP })).toBe("ours");
    expect(await compare({ "package.json": { version: "1.0.0", name: "app" }, "index.js": "" })).toBe("ours");
    expect(await compare({ "package.json": APP, "index.js": "other" })).toBe("foreign");
  });

  test("where a script shapes the tarball and none was kept, only the logged shasum decides", async () => {
    const { sandbox, client, location, save } = await useProject(registry);
    save({ scripts: { prepack: "echo made > made.js" } });
    await registry.seed(APP);
    const { shasum } = (await registry.manifest("app", "1.0.0")).dist;
    const compare = (log) => client.compare({ location }, APP, { log });
    expect(await compare("")).toBe("unknown");
    expect(await compare(`npm notice shasum: ${shasum}`)).toBe("ours");
    expect(await compare(`Shasum: ${"0".repeat(40)}`)).toBe("foreign");
    expect(sandbox.exists("made.js")).toBe(false);
  });

  test("what is no package is no tarball", () => {
    expect([Buffer.from("text"), tarball({ "index.js": "" })].map(readTarball)).toEqual([undefined, undefined]);
  });
});
