import { readdirSync } from "node:fs";
import { createServer } from "node:http";
import { describe, expect, onTestFinished, test } from "vitest";
import { publishCommand } from "../../src/tools/managers";
import { createRegistry } from "../../src/tools/registry";
import { MANAGERS, manage, TOKEN, useProxy, useRegistry, useSandbox } from "../support/index.mjs";
import { listen } from "../support/loopback.mjs";

const registry = useRegistry();

const TOOLS = { npm: "npm", pnpm: "pnpm", yarn: "yarn1", "yarn-berry": "yarn4", bun: "bun" };
const APP = { name: "app", version: "1.0.0" };

const tokenFor = ({ url }, token) => `${url.replace("http:", "")}:_authToken=${token}\n`;

async function setUp(manager = "npm", manifest = {}, env = {}) {
  const proxy = await useProxy(registry);
  const sandbox = await useSandbox({ registry: proxy });
  const { packageManager } = MANAGERS[TOOLS[manager]];
  sandbox.write({ "package.json": { ...APP, packageManager, ...manifest }, "index.js": "" });
  const site = { manager, path: sandbox.root, rootPath: sandbox.root };
  const view = { site, publish: { publishConfig: manifest.publishConfig ?? {}, registry: undefined } };

  async function publish() {
    if (manager === "yarn-berry") await manage(sandbox, "yarn4", "install", ".", { env });
    const { file, args } = publishCommand(manager, { tag: undefined, otp: undefined, interactive: false });
    await sandbox.exec(file, args, { env });
  }
  return { proxy, sandbox, site, view, publish, client: createRegistry({ env: { ...sandbox.env, ...env } }) };
}

/** A registry that is only as good as `answer`, which gives a status and a body for a request. */
async function useServer(answer) {
  const server = createServer((request, response) => {
    const [status, body] = answer(request);
    response.writeHead(status, { "content-type": "application/json" });
    response.end(typeof body === "string" ? body : JSON.stringify(body));
  });
  onTestFinished(() => server.close().closeAllConnections());
  return { url: await listen(server) };
}

describe("lookups", () => {
  test("answers are fresh, whatever the caches and the user's settings say", async () => {
    const { proxy, sandbox, client, view } = await setUp("npm", { devEngines: { packageManager: { name: "other" } } });
    sandbox.write({ ".npmrc": "offline=true\nloglevel=silent\ntag=other\n" });
    proxy.cacheDocuments();
    expect(await client.list(view, "app")).toEqual({ kind: "absent" });
    await registry.seed(APP);
    expect(await client.list(view, "app")).toEqual({
      kind: "found",
      versions: ["1.0.0"],
      tags: ["latest"],
      latest: "1.0.0",
    });

    const next = { name: "app", version: "1.1.0-rc.0" };
    expect(await client.find(view, next)).toEqual({ kind: "absent" });
    await registry.seed(next, { tag: "rc" });
    const { integrity, shasum } = (await registry.manifest("app", next.version)).dist;
    expect(await client.find(view, next)).toEqual({ kind: "live", integrity, shasum });

    proxy.requests.length = 0;
    proxy.fail(500);
    expect(await client.find(view, next)).toEqual({ kind: "unreachable", detail: expect.stringContaining("500") });
    expect(proxy.requests).toHaveLength(1);
    expect(readdirSync(sandbox.env.TMPDIR).filter((name) => name.startsWith("propagate-"))).toEqual([]);
  });

  test("a package with only a prerelease and no latest is listed", async () => {
    const { sandbox, client, view } = await setUp();
    const tags = { rc: "1.0.0-rc.0" };
    const document = { name: "app", "dist-tags": tags, versions: { [tags.rc]: { name: "app", version: tags.rc } } };
    const { url } = await useServer((request) => [200, request.url.endsWith("dist-tags") ? tags : document]);
    sandbox.write({ ".npmrc": `registry=${url}\n` });
    expect(await client.list(view, "app")).toEqual({
      kind: "found",
      versions: [tags.rc],
      tags: ["rc"],
      latest: undefined,
    });
  });

  test.each([
    [403, "denied"],
    [429, "unreachable"],
    [200, "unreachable"],
  ])(
    "a reply of %i that is no JSON and echoes the token is %s, and the token is not repeated",
    async (status, kind) => {
      const { sandbox, client, view } = await setUp();
      const server = await useServer(({ headers }) => [status, headers.authorization]);
      sandbox.write({ ".npmrc": `registry=${server.url}\n${tokenFor(server, TOKEN)}` });
      expect(await client.list(view, "app")).toEqual({ kind, detail: expect.not.stringContaining(TOKEN) });
    },
  );

  test("what npm would not take for a name and a version is not looked up", async () => {
    const { proxy, client, view } = await setUp();
    for (const name of ["--version", "user/repository", "..", "app.tgz", "app@1"]) {
      expect(await client.list(view, name)).toMatchObject({ kind: "unreachable" });
    }
    expect(await client.find(view, { name: "app", version: "latest" })).toMatchObject({ kind: "unreachable" });
    expect(proxy.requests).toEqual([]);
  });

  test("a missing manager is reported", async () => {
    const { client, view } = await setUp("pnpm", {}, { PATH: "/nowhere" });
    expect(await client.list(view, "app")).toEqual({
      kind: "unreachable",
      detail: expect.stringMatching(/^pnpm.*installed/),
    });
  });
});

describe("the registry and the token are those of a real publish", () => {
  const scoped = { name: "@my_org/app" };
  test.each([
    ["npm", "publishConfig", (to) => [{ publishConfig: { registry: to.url } }, { ".npmrc": tokenFor(to, "own") }]],
    [
      "npm",
      "a scope over publishConfig",
      (to, other) => [
        { ...scoped, publishConfig: { registry: other.url } },
        { ".npmrc": `@my_org:registry=${to.url}\n${tokenFor(to, "own")}` },
      ],
    ],
    [
      "npm",
      "a scope whose URL npm will not show",
      (to) => [scoped, { ".npmrc": `@my_org:registry=${to.url.replace("//", "//me:own@")}\n${tokenFor(to, "own")}` }],
    ],
    [
      "pnpm",
      ".npmrc over its workspace file",
      (to, other) => [
        {},
        {
          ".npmrc": `registry=${to.url}\n${tokenFor(to, "own")}`,
          "pnpm-workspace.yaml": { registries: { default: other.url } },
        },
      ],
    ],
    [
      "yarn",
      "a scope in .yarnrc",
      (to) => [scoped, { ".yarnrc": `"@my_org:registry" "${to.url}"\n`, ".npmrc": tokenFor(to, "own") }],
    ],
    [
      "yarn-berry",
      "a scope with its own token",
      (to, other) => [
        scoped,
        {
          ".yarnrc.yml": {
            npmScopes: {
              my_org: { npmRegistryServer: other.url, npmPublishRegistry: to.url, npmAuthToken: "${SECRET}" },
            },
          },
          ".npmrc": `@my_org:registry=${other.url}\n`,
        },
      ],
    ],
    [
      "yarn-berry",
      "publishConfig with a password",
      (to) => [
        { publishConfig: { registry: to.url } },
        { ".yarnrc.yml": { npmRegistries: { [to.url]: { npmAuthIdent: "me:own" } } }, ".npmrc": tokenFor(to, "npm's") },
      ],
    ],
    [
      "bun",
      "bunfig.toml over .npmrc",
      (to, other) => [
        {},
        {
          "bunfig.toml": `[install]\nregistry = { url = "${to.url}", token = "$FROM_FILE" }\n`,
          ".env": "FROM_FILE=own\n",
          ".npmrc": `registry=${other.url}\n`,
        },
      ],
    ],
  ])("%s: %s", async (manager, _, arrange) => {
    const [to, other] = [await useProxy(registry), await useProxy(registry)];
    const [manifest, files] = arrange(to, other);
    const { sandbox, client, view, publish } = await setUp(manager, manifest, { SECRET: "own" });
    sandbox.write(files);
    await publish();
    const [upload] = to.uploads();
    to.requests.length = 0;
    expect(await client.find(view, { ...APP, ...manifest })).toMatchObject({ kind: "live" });
    expect(to.requests).toMatchObject([{ headers: { authorization: upload.headers.authorization } }]);
  });

  test("a member installs by its root's settings, and a custom command's --registry may name a variable", async () => {
    const [from, to] = [await useProxy(registry), await useProxy(registry)];
    const { sandbox, client, site } = await setUp("pnpm", {}, { TARGET: to.url });
    sandbox.write({ "pnpm-workspace.yaml": { registries: { default: from.url } }, "member/package.json": {} });
    const member = { ...site, path: sandbox.path("member") };
    await client.list({ site: member }, "core");
    await client.list({ site: member, publish: { publishConfig: { registry: from.url }, registry: "$TARGET" } }, "app");
    expect([from.requests, to.requests]).toMatchObject([[{ name: "core" }], [{ name: "app" }]]);
  });
});

describe("credentials", () => {
  test.each(Object.keys(TOOLS))("%s: are present, rejected or missing", async (manager) => {
    const { proxy, client, view } = await setUp(manager);
    expect(await client.credentials(view, "app")).toBe("present");
    const elsewhere = await useProxy(registry);
    const publish = { publishConfig: { registry: elsewhere.url }, registry: undefined };
    // Yarn 4 sends its general token to every registry.
    expect(await client.credentials({ ...view, publish }, "app")).toBe(
      manager === "yarn-berry" ? "present" : "missing",
    );
    proxy.rejectCredentials();
    expect(await client.credentials(view, "app")).toBe("rejected");
  });

  test("Yarn 4 has no use for npm's token, and a later login counts", async () => {
    const { proxy, sandbox, client, view } = await setUp("yarn-berry");
    sandbox.write({ ".yarnrc.yml": { npmRegistries: { [proxy.url]: { npmAlwaysAuth: true } } } });
    expect(await client.credentials(view, "app")).toBe("missing");
    sandbox.write({ ".yarnrc.yml": { npmRegistries: { [proxy.url]: { npmAuthToken: "new" } } } });
    expect(await client.credentials(view, "app")).toBe("present");
  });

  test.each([404, 403, 401, 200])("are present when whoami answers %i with no user to a good token", async (status) => {
    const { sandbox, client, view } = await setUp();
    const server = await useServer(({ url, headers }) => [
      url === "/-/whoami" ? status : headers.authorization ? 404 : 401,
      {},
    ]);
    sandbox.write({ ".npmrc": `registry=${server.url}\n${tokenFor(server, "good")}` });
    expect(await client.credentials(view, "app")).toBe("present");
  });

  test("are present in a CI job that can publish by its identity", async () => {
    const { proxy, client, view } = await setUp("npm", {}, { NPM_ID_TOKEN: "identity" });
    proxy.rejectCredentials();
    expect(await client.credentials(view, "app")).toBe("present");
  });
});

describe("compare", () => {
  test.each(Object.keys(TOOLS))("%s: tells our content from another's, and leaves no trace", async (manager) => {
    const scripts = { postpublish: "echo ran >> ../ran" };
    const { sandbox, client, view, publish } = await setUp(manager, { scripts });
    const deep = `${"directory/".repeat(30)}file.js`;
    sandbox.write({ [deep]: "ours", ".npmrc": "min-release-age=1\n" });
    await publish();
    sandbox.write({ [deep]: "ours" });
    const before = sandbox.snapshot("..", { ignore: ["home", "tmp"] });
    expect(await client.compare(view, APP, "")).toBe("ours");
    expect(sandbox.snapshot("..", { ignore: ["home", "tmp"] })).toEqual(before);
    sandbox.write({ [deep]: "mine" });
    expect(await client.compare(view, APP, "")).toBe("foreign");
  });

  test("the same files from another packer are ours", async () => {
    const { client, view } = await setUp();
    expect(await client.compare(view, APP, "")).toBe("unknown");
    await registry.seed({ version: APP.version, name: APP.name });
    expect(await client.compare(view, APP, "")).toBe("ours");
  });

  test("where a script shapes the tarball, only the logged shasum decides", async () => {
    const { sandbox, client, view } = await setUp("npm", { scripts: { prepack: "echo made > made.js" } });
    await registry.seed(APP);
    const { shasum } = (await registry.manifest("app", "1.0.0")).dist;
    expect(await client.compare(view, APP, "")).toBe("unknown");
    expect(await client.compare(view, APP, `npm notice shasum: ${shasum}`)).toBe("ours");
    expect(await client.compare(view, APP, `Shasum: ${"0".repeat(40)}`)).toBe("foreign");
    expect(sandbox.exists("made.js")).toBe(false);
  });
});
