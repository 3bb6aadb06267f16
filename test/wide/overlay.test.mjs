import { readdirSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { createManagers } from "../../src/managers/managers";
import { startOverlay } from "../../src/registry/overlay/overlay";
import { execute } from "../../src/system/process";
import { describeCommand } from "../../src/system/shell";
import {
  publish,
  release,
  unusualRegistry,
  useHttpProxy,
  useProject,
  useServer,
} from "../registry/overlay-support.mjs";
import { TOKEN, useProxy, useRegistry } from "../support/index.mjs";

const registry = useRegistry();
const other = useRegistry();
const SCOPE_TOKEN = "token-of-the-scope";

/** The slow versions that are `brief` run only the tests in which they can differ from their neighbours. */
const SETUPS = [
  { title: "npm 10", manager: "npm", toolchain: { npm: 10 }, brief: true },
  { title: "npm 11", manager: "npm", toolchain: { npm: 11 } },
  { title: "npm 12", manager: "npm", toolchain: { npm: 12 }, brief: true },
  { title: "pnpm 10", manager: "pnpm", toolchain: { pnpm: 10 } },
  { title: "pnpm 11", manager: "pnpm", toolchain: { pnpm: 11 }, brief: true },
  { title: "pnpm 12", manager: "pnpm", toolchain: { pnpm: 12 } },
  { title: "Yarn 1", manager: "yarn1" },
  { title: "Yarn 4", manager: "yarn4" },
  { title: "Bun", manager: "bun" },
];

const titled = (setups) => setups.map((setup) => [setup.title, setup]);
const asShellLine = (command) => ({ ...command, file: describeCommand(command), args: [], shell: true });

/** The files below a directory that name an overlay. npm's logs and its index of downloads are never read for a URL. */
function tracesIn(directory) {
  return readdirSync(directory, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name))
    .filter((file) => !/\.npm.(_logs|_cacache.index)/.test(file) && readFileSync(file).includes("/propagate-overlay-"));
}

/** Publishes the releases, installs them in the clone `twin`, and compares the lockfiles. */
async function expectRealLockfile(project, target, releases) {
  await publish(target, ...releases);
  await project.ordinaryInstall(releases, "twin");
  expect(project.readLockfile()).toBe(project.readLockfile("twin"));
  expect(tracesIn(project.sandbox.directory)).toEqual([]);
}

describe.each(titled(SETUPS))("%s", (_, { manager, toolchain, brief }) => {
  const use = (at = registry) => useProject(at, manager, toolchain);

  test("installs every kind of range, and builds and packs without the overlay", async () => {
    const proxy = await useProxy(registry);
    const project = await use(proxy);
    await publish(
      registry,
      release("core@1.0.0"),
      release("extra@1.0.0"),
      release("@open/beta@1.0.0"),
      release("middle@1.0.0", { dependencies: { core: "^1.0.0" } }),
      release("holder@1.0.0", { dependencies: { core: "^1.0.0" } }),
    );
    project.write({ core: "^1.0.0", middle: "^1.0.0", holder: "^1.0.0", "@open/beta": "^1.0.0" });
    await project.ordinaryInstall();

    const packed = [
      release("core@2.0.0", { mark: "fixed" }),
      release("middle@1.0.1", { dependencies: { core: "^2.0.0", extra: "^1.0.0" } }),
      release("@open/beta@1.1.0-rc.0", { tag: "next" }),
      release("first@0.1.0", { peerDependencies: { core: "^2.0.0" } }),
    ];
    const ranges = { core: "^2.0.0", middle: "^1.0.1", holder: "^1.0.0", first: "^0.1.0" };
    project.write({ ...ranges, "@open/beta": "^1.1.0-rc.0", alias: "npm:core@^2.0.0" });
    project.clone("twin");
    proxy.requests.length = 0;
    const { settingsFiles, failures } = await project.install(packed);

    expect({ settingsFiles, failures }).toEqual({ settingsFiles: [], failures: [] });
    const downloads = proxy.requests.filter(({ kind }) => kind === "tarball").map(({ name }) => name);
    expect(downloads).not.toContain("holder");
    await project.overlay.stop();
    proxy.requests.length = 0;
    expect(await project.buildWithManager()).toEqual({
      core: "2.0.0 fixed",
      alias: "2.0.0 fixed",
      middle: "1.0.1 original (core 2.0.0 fixed) (extra 1.0.0 original)",
      holder: "1.0.0 original (core 1.0.0 original)",
      first: "0.1.0 original",
      "@open/beta": "1.1.0-rc.0 original",
    });
    project.sandbox.write({ "out/.keep": "" });
    const { commands } = await project.managers.pack(project.location, { destination: project.sandbox.path("out") });
    expect(await execute(commands.at(-1).command, { ...project.host, cwd: project.location.path })).toMatchObject({
      ok: true,
    });
    expect(proxy.requests).toEqual([]);
    await expectRealLockfile(project, registry, packed);

    project.emptyCaches();
    project.clone("clone");
    await project.frozenInstall("clone");
    expect((await project.build("clone")).middle).toBe("1.0.1 original (core 2.0.0 fixed) (extra 1.0.0 original)");
  });

  const sources = [
    ["the project's settings", "app", undefined],
    ["the user's settings, for a shell line", "home", asShellLine],
  ];
  test.each(brief ? [] : sources)("reads a private scope from %s", async (_, where, change) => {
    const [open, closed] = [await useProxy(registry), await useProxy(other)];
    const project = await use(open);
    other.addToken(SCOPE_TOKEN);
    for (const name of ["@acme/core", "@acme/locked", "@acme/added"]) {
      await publish(other, release(`${name}@1.0.0`));
      other.makePrivate(name);
    }
    await publish(registry, release("plain@1.0.0"));
    project.write({ "@acme/core": "^1.0.0", "@acme/locked": "^1.0.0", plain: "^1.0.0" });
    project.setScope("@acme", closed.url, SCOPE_TOKEN, where);
    await project.ordinaryInstall();
    project.emptyCaches();

    const core = release("@acme/core@1.0.1", { dependencies: { "@acme/added": "^1.0.0" } });
    const plain = release("plain@1.0.1");
    project.write({ "@acme/core": "^1.0.1", "@acme/locked": "^1.0.0", plain: "^1.0.1" });
    project.clone("twin");
    const settings = () =>
      ["app/.npmrc", "app/bunfig.toml"].map((file) => project.sandbox.exists(file) && project.sandbox.read(file));
    const before = settings();
    const { command, output } = await project.install([core, plain], { change });

    expect(await project.build()).toEqual({
      "@acme/core": "1.0.1 original (@acme/added 1.0.0 original)",
      "@acme/locked": "1.0.0 original",
      plain: "1.0.1 original",
    });
    expect(settings()).toEqual(before);
    expect(JSON.stringify(command) + output).not.toContain(SCOPE_TOKEN);
    expect(describeCommand(command)).not.toContain("/propagate-overlay-");
    const sent = ({ requests }) => requests.map(({ headers }) => headers.authorization);
    expect(sent(open)).not.toContain(`Bearer ${SCOPE_TOKEN}`);
    expect(sent(closed)).not.toContain(`Bearer ${TOKEN}`);
    await publish(other, core);
    await expectRealLockfile(project, registry, [plain]);
  });

  const gate = {
    npm: { ".npmrc": "min-release-age=1\n" },
    pnpm: { "pnpm-workspace.yaml": "minimumReleaseAge: 1440\n" },
    yarn4: { ".yarnrc.yml": "npmMinimalAgeGate: 1440\n" },
    bun: { "bunfig.toml": "[install]\nminimumReleaseAge = 86400\n" },
  }[manager];
  if (gate && toolchain?.npm !== 10) {
    test("keeps a release-age gate for all but what was packed", async () => {
      const project = await use();
      project.sandbox.write(gate, "app");
      await publish(registry, release("extra@1.0.0"), release("core@1.0.0"));
      const { manifest, tree } = release("extra@1.1.0");
      await registry.seed(manifest, { tree, fresh: true });
      project.write({ core: "^1.0.1", extra: "^1.0.0" });
      await project.install([release("core@1.0.1")]);
      expect(await project.build()).toEqual({ core: "1.0.1 original", extra: "1.0.0 original" });
    });
  }
});

describe.each(titled(SETUPS.filter(({ brief }) => !brief)))("%s", (_, { manager, toolchain }) => {
  const use = (at = registry) => useProject(at, manager, toolchain);

  const linkers = {
    yarn4: [
      {},
      { ".yarnrc.yml": "nodeLinker: node-modules\n" },
      { ".yarnrc.yml": "nodeLinker: pnpm\n" },
      { ".yarnrc.yml": "enableGlobalCache: false\n" },
    ],
    pnpm: [
      {},
      { "pnpm-workspace.yaml": "nodeLinker: hoisted\n" },
      { "pnpm-workspace.yaml": "enableGlobalVirtualStore: true\n" },
    ],
    bun: [{}, { "bunfig.toml": '[install]\nlinker = "isolated"\nglobalStore = true\n' }],
    yarn1: [{}, { ".yarnrc": 'yarn-offline-mirror "./mirror"\n' }],
  };
  // pnpm 12 tries the other layouts in a tenth of the time.
  const layouts = (toolchain?.pnpm !== 10 && linkers[manager]) || [{}];
  test.each(layouts)("takes other bytes under the same version, with %j", async (settings) => {
    const project = await use();
    const { sandbox } = project;
    await publish(registry, release("core@1.0.0"), release("middle@1.0.0", { dependencies: { core: "^1.0.0" } }));
    sandbox.write(settings, "app");
    project.write({ middle: "^1.0.0" });
    await project.ordinaryInstall();
    const before = project.readLockfile();
    // Yarn 1 fetches a package and its alias at once, and one may read the mirror's file while the other writes it.
    const [name, range] = settings[".yarnrc"] ? ["core", "1.0.1"] : ["alias", "npm:core@1.0.1"];
    project.write({ middle: "^1.0.1", [name]: range });
    project.clone("twin");
    const middle = release("middle@1.0.1", { dependencies: { core: "1.0.1" } });
    const expectMark = async (mark, directory) =>
      expect(await project.build(directory)).toEqual({
        middle: `1.0.1 original (core 1.0.1 ${mark})`,
        [name]: `1.0.1 ${mark}`,
      });

    for (const mark of ["first", "second"]) {
      sandbox.write({ [project.lockfile]: before }, "app");
      await project.install([release("core@1.0.1", { mark }), middle]);
      await expectMark(mark);
    }

    // Nothing is cleaned up ahead of these two, which share the user's cache.
    const out = [release("core@1.0.1", { mark: "published" }), middle];
    await publish(registry, ...out);
    await project.ordinaryInstall(out, "twin");
    await expectMark("published", "twin");

    sandbox.write({ [project.lockfile]: before }, "app");
    await project.removeServed(out);
    await project.ordinaryInstall(out);
    await expectMark("published");
    expect(project.readLockfile()).toBe(project.readLockfile("twin"));
  });

  test("leaves a cache with which a fresh clone installs another build, frozen", async () => {
    const project = await use();
    const elsewhere = await use();
    for (const each of [project, elsewhere]) each.write({ core: "1.0.1" });
    await project.install([release("core@1.0.1", { mark: "aborted" })]);

    await publish(registry, release("core@1.0.1", { mark: "published" }));
    await elsewhere.ordinaryInstall();
    project.clone("clone");
    project.sandbox.write({ [project.lockfile]: elsewhere.readLockfile() }, "clone");
    await project.frozenInstall("clone");
    expect(await project.build("clone")).toEqual({ core: "1.0.1 published" });
  });

  test("takes other bytes in a package without a lockfile", async () => {
    const project = await use();
    project.write({ core: "^1.0.1" });
    for (const mark of ["first", "second"]) {
      await project.install([release("core@1.0.1", { mark })], { noNewLockfile: true });
      expect(await project.build()).toEqual({ core: `1.0.1 ${mark}` });
      // Yarn 4 cannot do without one.
      if (manager === "yarn4") rmSync(project.sandbox.path("app/yarn.lock"));
      expect(project.sandbox.exists(`app/${project.lockfile}`)).toBe(false);
    }

    const out = [release("core@1.0.1", { mark: "published" })];
    await publish(registry, ...out);
    await project.removeServed(out);
    await project.ordinaryInstall(out);
    expect(await project.build()).toEqual({ core: "1.0.1 published" });
    expect(tracesIn(project.sandbox.directory)).toEqual([]);
  });

  test.each(["variables", "settings"])(
    "reaches the registry through a proxy from the %s, and the overlay past it",
    async (source) => {
      const proxy = await useHttpProxy(registry);
      const project = await use();
      const { sandbox } = project;
      await publish(registry, release("extra@1.0.0"));
      delete sandbox.env.NO_PROXY;
      const yarnFile = { ".yarnrc.yml": `httpProxy: "${proxy.url}"\n` };
      if (source === "variables" || manager === "bun") {
        Object.assign(sandbox.env, { HTTP_PROXY: proxy.url, HTTPS_PROXY: proxy.url });
        if (manager === "yarn4") sandbox.env.YARN_HTTP_PROXY = proxy.url;
      } else {
        const npmrc = `proxy=${proxy.url}\nhttps-proxy=${proxy.url}\nnoproxy=example.invalid\n`;
        sandbox.write(manager === "yarn4" ? yarnFile : { ".npmrc": npmrc }, "app");
      }
      project.write({ core: "^1.0.0" });
      await project.install([release("core@1.0.0", { dependencies: { extra: "^1.0.0" } })]);

      expect(await project.build()).toEqual({ core: "1.0.0 original (extra 1.0.0 original)" });
      expect([...new Set(proxy.targets)]).toEqual([new URL(registry.url).host]);
    },
  );

  test("beats the registries in the project's own settings", async () => {
    const project = await use();
    const { url } = other;
    const files = {
      npm: { ".npmrc": `registry=${url}\n@acme:registry=${url}\n` },
      pnpm: { "pnpm-workspace.yaml": `registries:\n  default: ${url}\n  "@acme": ${url}\n` },
      yarn1: { ".yarnrc": `registry "${url}"\n"@acme:registry" "${url}"\n` },
      yarn4: { ".yarnrc.yml": `npmRegistryServer: ${url}\nnpmScopes:\n  acme:\n    npmRegistryServer: ${url}\n` },
      bun: { "bunfig.toml": `[install]\nregistry = "${url}"\n[install.scopes]\nacme = "${url}"\n` },
    }[manager];
    project.sandbox.write(files, "app");
    await publish(other, release("@acme/extra@1.0.0"));
    const packed = [release("core@1.0.0"), release("@acme/core@1.0.0", { dependencies: { "@acme/extra": "1.0.0" } })];
    project.write({ core: "^1.0.0", "@acme/core": "^1.0.0" });
    project.clone("twin");
    await project.install(packed, { change: asShellLine });

    for (const [file, text] of Object.entries(files)) expect(project.sandbox.read(`app/${file}`)).toBe(text);
    await publish(registry, packed[0]);
    await expectRealLockfile(project, other, packed);
  });
});

// These turn on what the overlay serves and removes, and not on how a version is sent there or what it caches.
describe.each(titled(SETUPS.filter(({ brief, title }) => !brief && title !== "pnpm 10")))(
  "%s",
  (_, { manager, toolchain }) => {
    const use = (at = registry) => useProject(at, manager, toolchain);

    test("locks what an upload makes of a manifest", async () => {
      const project = await use();
      await publish(registry, release("extra@1.0.0"));
      const packed = [
        release("@open/tool@1.0.0", {
          bin: "./bin/tool.js",
          license: "MIT",
          engines: { node: ">=18" },
          funding: "https://example.invalid/fund",
          optionalDependencies: { extra: "^1.0.0" },
          peerDependencies: { absent: "*" },
          peerDependenciesMeta: { absent: { optional: true } },
          files: { "bin/tool.js": "#!/usr/bin/env node\n" },
        }),
        release("scripts@1.0.0", {
          directories: { bin: "./commands" },
          dependencies: { inner: "1.0.0" },
          bundledDependencies: ["inner"],
          files: {
            "commands/one.js": "#!/usr/bin/env node\n",
            "node_modules/inner/package.json": { name: "inner", version: "1.0.0" },
            "node_modules/inner/index.js": "",
          },
        }),
      ];
      await publish(registry, release("inner@1.0.0"));
      project.write({ "@open/tool": "^1.0.0", scripts: "^1.0.0" });
      project.clone("twin");
      await project.install(packed);

      for (const each of packed) await project.sandbox.exec("npm", ["publish", project.pack(each).file]);
      await project.ordinaryInstall(packed, "twin");
      expect(project.readLockfile()).toBe(project.readLockfile("twin"));
    });

    test("installs into a workspace, and later removes the copies but no member", async () => {
      const project = await use();
      const { sandbox } = project;
      const hasCatalogs = !["npm", "yarn1"].includes(manager);
      await publish(registry, release("core@1.0.0"));
      const write = (core) => {
        const workspaces = manager === "bun" ? { packages: ["packages/*"], catalog: { core } } : ["packages/*"];
        project.write({}, { private: true, workspaces });
        const settings = `catalog:\n  core: ${core}\n`;
        if (manager === "pnpm") sandbox.write({ "app/pnpm-workspace.yaml": `packages: [packages/*]\n${settings}` });
        if (manager === "yarn4") sandbox.write({ "app/.yarnrc.yml": settings });
        project.write({ core: hasCatalogs ? "catalog:" : core }, {}, "app/packages/new");
        project.write({ core: "^1.0.0" }, {}, "app/packages/held");
        project.write({}, { dependencies: { new: hasCatalogs ? "workspace:^" : "^1.0.0" } }, "app/packages/user");
      };
      write("^1.0.0");
      await project.ordinaryInstall();
      write("^2.0.0");
      project.clone("twin");
      const before = project.readLockfile();
      await project.install([release("core@2.0.0", { mark: "first" }), release("new@1.0.0")]);
      expect(await project.build("app/packages/new")).toEqual({ core: "2.0.0 first" });

      const core = release("core@2.0.0", { mark: "second" });
      sandbox.write({ [project.lockfile]: before }, "app");
      const removed = await project.removeServed([core, release("new@1.0.0")]);
      expect(removed.filter((path) => !path.includes("core"))).toEqual([]);
      await project.install([core]);
      expect(await project.build("app/packages/new")).toEqual({ core: "2.0.0 second" });
      expect(await project.build("app/packages/held")).toEqual({ core: "1.0.0 original" });
      await expectRealLockfile(project, registry, [core]);
    });

    test("predicts the URLs of a registry that keeps its tarballs under their hashes", async () => {
      // These two download nothing of a private registry from outside its path.
      const downloads = manager === "yarn1" || toolchain?.npm === 12 ? "/npm/download/" : "/download/";
      const url = await useServer(createServer(unusualRegistry(other, SCOPE_TOKEN, downloads)));
      const project = await use();
      await publish(other, release("@acme/core@1.0.0"), release("@acme/locked@1.0.0"), release("@acme/added@1.0.0"));
      project.write({ "@acme/core": "^1.0.0", "@acme/locked": "^1.0.0" });
      project.setScope("@acme", `${url}npm/`, SCOPE_TOKEN);
      if (manager !== "yarn4") project.setScope("@unused", url, SCOPE_TOKEN);
      await project.ordinaryInstall();
      project.emptyCaches();

      const core = release("@acme/core@1.0.1", { dependencies: { "@acme/added": "^1.0.0" } });
      project.write({ "@acme/core": "^1.0.1", "@acme/locked": "^1.0.0" });
      project.clone("twin");
      await project.install([core]);
      // A second install finds the packed version locked, and asks for no document.
      expect((await project.install([core])).served).toMatchObject([{ name: "@acme/core", version: "1.0.1" }]);
      expect((await project.build())["@acme/core"]).toBe("1.0.1 original (@acme/added 1.0.0 original)");
      await expectRealLockfile(project, other, [core]);
    });

    test("installs what was packed into a scratch copy when no registry can be reached", async () => {
      const project = await useProject(undefined, manager, toolchain);
      project.write({ core: "^1.0.0" });
      const { failures } = await project.install([release("core@1.0.0")], { scratch: true });
      expect(await project.build()).toEqual({ core: "1.0.0 original" });
      expect(failures).toEqual([{ subject: "core", detail: expect.stringContaining("ECONNREFUSED") }]);
    });

    test("recovers from a run that was killed before it could finish an install", async () => {
      const project = await use();
      await publish(registry, release("extra@1.0.0"));
      project.write({ extra: "^1.0.0" });
      await project.ordinaryInstall();
      const before = project.readLockfile();
      project.write({ extra: "^1.0.0", core: "^1.0.0" });
      const killed = await startOverlay(createManagers(project.host));
      onTestFinished(killed.stop);
      const lost = release("core@1.0.0", { mark: "lost" });
      const command = await project.builtIn("app", [lost]);
      const install = await killed.prepare({ location: project.location, tarballs: [project.pack(lost)], command });
      expect(await project.run(await install.start(), "app")).toMatchObject({ ok: true });
      await killed.stop();

      project.sandbox.write({ [project.lockfile]: before }, "app");
      await project.removeServed([lost]);
      const out = release("core@1.0.0", { mark: "published" });
      await publish(registry, out);
      await project.ordinaryInstall([out]);
      expect(await project.build()).toEqual({ core: "1.0.0 published", extra: "1.0.0 original" });
      expect(tracesIn(project.location.path)).toEqual([]);
    });
  },
);

describe.each([10, 11])("npm %i", (npm) => {
  test("writes a shrinkwrap, and installs a tarball whose shrinkwrap locks another", async () => {
    const project = await useProject(registry, "npm", { npm });
    const { sandbox } = project;
    const core = release("core@1.0.1", { mark: "fixed" });
    project.write({ core: "^1.0.1" }, {}, "middle");
    sandbox.write({ "middle/npm-shrinkwrap.json": { name: "middle", lockfileVersion: 3, packages: {} } });
    await project.install([core], { directory: "middle" });
    const shrinkwrap = sandbox.read("middle/npm-shrinkwrap.json");
    expect(JSON.parse(shrinkwrap).packages["node_modules/core"].resolved).toBe(`${registry.url}core/-/core-1.0.1.tgz`);

    project.emptyCaches();
    const files = { "npm-shrinkwrap.json": shrinkwrap };
    const middle = release("middle@1.0.0", { dependencies: { core: "^1.0.1" }, files });
    project.write({ middle: "^1.0.0" });
    const { served } = await project.install([core, middle]);
    expect(served.map(({ name }) => name)).toEqual(["core", "middle"]);
    expect(await project.build()).toEqual({ middle: "1.0.0 original (core 1.0.1 fixed)" });
    expect(tracesIn(sandbox.directory)).toEqual([]);
  });

  test("follows replace-registry-host, for a lockfile that names another registry", async () => {
    const project = await useProject(registry, "npm", { npm });
    await publish(registry, release("extra@1.0.0"));
    project.sandbox.write({ "app/.npmrc": "replace-registry-host=always\n" });
    project.write({ extra: "^1.0.0" });
    await project.ordinaryInstall();
    project.sandbox.write({ "app/package-lock.json": project.readLockfile().replace(registry.url, other.url) });
    project.emptyCaches();
    project.write({ extra: "^1.0.0", core: "^1.0.0" });
    project.clone("twin");
    const packed = [release("core@1.0.0")];
    await project.install(packed);
    await expectRealLockfile(project, registry, packed);
  });
});

test("Yarn 1 installs the same tarball into several projects at once", async () => {
  const project = await useProject(registry, "yarn1");
  const directories = ["one", "two", "three"];
  const files = Object.fromEntries(Array.from({ length: 300 }, (_, at) => [`lib/${at}.js`, `${at}`]));
  const core = release("core@1.0.0", { files });
  for (const directory of directories) project.write({ core: "^1.0.0" }, {}, directory);
  await Promise.all(directories.map((directory) => project.install([core], { directory })));
  for (const directory of directories) {
    expect(readdirSync(project.sandbox.path(directory, "node_modules/core/lib"))).toHaveLength(300);
  }
});
