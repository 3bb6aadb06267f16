// What the overlay answers, and one install with npm. test/wide/overlay.test.mjs has every package manager.
import { describe, expect, test } from "vitest";
import { TOKEN, useProxy, useRegistry } from "../support/index.mjs";
import { publish, release, useProject } from "./overlay-support.mjs";

const registry = useRegistry();
const CORE = release("core@1.0.1", { mark: "fixed" });

/** Starts an install, but leaves its command unrun: the test makes the requests. */
async function useStarted({ packed = [CORE], scratch } = {}) {
  const proxy = await useProxy(registry);
  const project = await useProject(proxy, "npm");
  project.write({});
  const command = { file: "npm", args: ["install"] };
  const { location, overlay, pack } = project;
  const install = await overlay.prepare({ location, tarballs: packed.map(pack), command, scratch });
  const started = await install.start();
  const url = started.env.npm_config_registry;
  const get = (path, options) => fetch(new URL(path, url), options);
  return { proxy, install, started, url, get, document: async (name) => (await get(name)).json() };
}

test("npm installs an unpublished tarball, and its lockfile serves a fresh clone once that is out", async () => {
  const project = await useProject(registry, "npm");
  const packed = [CORE, release("middle@1.0.0", { dependencies: { core: "^1.0.1" } })];
  project.write({ middle: "^1.0.0" });
  const { served } = await project.install([...packed, release("unrelated@1.0.0")]);
  expect(served.map(({ url }) => url)).toEqual([
    `${registry.url}core/-/core-1.0.1.tgz`,
    `${registry.url}middle/-/middle-1.0.0.tgz`,
  ]);
  expect(project.readLockfile()).not.toContain(project.sandbox.directory);

  await project.overlay.stop();
  await publish(registry, ...packed);
  project.emptyCaches();
  await project.frozenInstall("app");
  expect(project.sandbox.read("app/node_modules/core/index.js")).toContain("fixed");
});

describe("the server", () => {
  test("adds a packed version to the published ones, under its dist-tag", async () => {
    await publish(registry, release("core@1.0.0"));
    const beta = release("core@2.0.0-rc.0", { tag: "next" });
    const { get, document } = await useStarted({ packed: [beta] });
    const { versions, "dist-tags": tags } = await document("core");
    expect(tags).toEqual({ latest: "1.0.0", next: "2.0.0-rc.0" });
    for (const { version, bytes } of [release("core@1.0.0"), beta]) {
      expect(Buffer.from(await (await get(versions[version].dist.tarball)).arrayBuffer())).toEqual(bytes);
    }
  });

  test("listens on loopback, only reads, and answers only below the URL of an install that is running", async () => {
    const { proxy, install, started, url, get } = await useStarted();
    expect(new URL(url).hostname).toBe("127.0.0.1");
    expect(started.args).toEqual(["install"]);
    for (const method of ["PUT", "POST", "DELETE"]) expect((await get("core", { method })).status).toBe(405);
    const otherInstall = url.replace(/[\da-f]{32}/, "0".repeat(32));
    for (const path of ["/core", `${otherInstall}core`]) expect((await get(path)).status).toBe(404);
    expect(proxy.requests).toEqual([]);

    expect((await get("core")).status).toBe(200);
    await install.finish();
    expect((await get("core")).status).toBe(404);
  });

  test("lends the token only to the packages of the registry, and never shows it", async () => {
    const { proxy, install, started, get } = await useStarted();
    const elsewhere = await useProxy(registry);
    const outside = `-/elsewhere/${new URL(elsewhere.url).host}/extra/-/extra-1.0.0.tgz`;
    for (const path of ["-/whoami", "-/npm/v1/tokens", "%2d/npm/v1/tokens", outside]) {
      expect((await get(path)).status).toBe(404);
    }
    expect([proxy.requests, elsewhere.requests]).toEqual([[], []]);

    proxy.answer(({ headers }) => [403, { error: `${headers.authorization} may not read this.` }]);
    const refused = await get("extra");
    expect(refused.status).toBe(403);
    expect(proxy.requests[0].headers.authorization).toBe(`Bearer ${TOKEN}`);
    expect(JSON.stringify([await refused.text(), started, await install.finish()])).not.toContain(TOKEN);
  });

  test.each([
    ["serves what was packed to a scratch copy", true, 200],
    ["serves no document to any other install", false, 401],
  ])("while the registry fails, %s", async (_, scratch, status) => {
    const { proxy, install, get } = await useStarted({ scratch });
    proxy.rejectCredentials();
    expect((await get("core")).status).toBe(status);
    for (const path of ["extra", "extra/-/extra-1.0.0.tgz"]) expect((await get(path)).status).toBe(401);
    const detail = `${new URL(proxy.url).host} answered 401`;
    const failures = ["core", "extra", "extra-1.0.0.tgz"].map((subject) => ({ subject, detail }));
    expect((await install.finish()).failures).toEqual(failures);
  });

  test("reports neither a missing package nor a failure that has passed", async () => {
    const { proxy, install, get } = await useStarted();
    proxy.fail(403);
    const statuses = [];
    for (const name of ["core", "core", "absent"]) statuses.push((await get(name)).status);
    expect(statuses).toEqual([403, 200, 404]);
    expect((await install.finish()).failures).toEqual([]);
  });
});

test.each([
  ["a file that is no tarball", { bytes: Buffer.from("text") }, "is not the tarball of an npm package"],
  ["a command that names a registry", { line: "bun install --registry=$MIRROR" }, "names a registry"],
  ["Bun's binary lockfile", { files: { "bun.lockb": "" } }, "is a binary lockfile"],
])("%s is refused", async (_, { bytes = CORE.bytes, line = "bun install", files = {} }, message) => {
  const { sandbox, overlay, location, pack } = await useProject(registry, "bun");
  sandbox.write(files, "app");
  const request = { location, tarballs: [pack({ ...CORE, bytes })], command: { file: line, args: [], shell: true } };
  await expect(overlay.prepare(request)).rejects.toThrow(message);
});
