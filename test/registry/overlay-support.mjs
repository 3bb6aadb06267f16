// What the overlay's tests share: a project of one manager, packed tarballs, and installs with and without an overlay.
import { once } from "node:events";
import { cpSync, rmSync } from "node:fs";
import { createServer, request as httpRequest } from "node:http";
import { connect } from "node:net";
import { basename } from "node:path";
import { expect, onTestFinished } from "vitest";
import { createManagers } from "../../src/managers/managers";
import { scriptCommand } from "../../src/managers/scripts";
import { removeServed, startOverlay } from "../../src/registry/overlay/overlay";
import { execute } from "../../src/system/process";
import { packageCode } from "../support/code.mjs";
import { MANAGERS, manage, useSandbox } from "../support/index.mjs";
import { listen, loopbackUrl } from "../support/loopback.mjs";
import { tarball } from "../support/tarball.mjs";

const NAMES = { yarn1: "yarn", yarn4: "yarn-berry" };

/** Prints the version and mark of each dependency, and of theirs. */
const BUILD = `const show = ({ version, mark, dependencies }) =>
  [version, mark, ...Object.entries(dependencies).map(([name, each]) => "(" + name + " " + show(each) + ")")].join(" ");
const names = Object.keys(require(process.cwd() + "/package.json").dependencies);
console.log("built " + JSON.stringify(Object.fromEntries(names.map((name) => [name, show(require(name))]))));
`;

/** A version whose code reports `mark`. Seeding it publishes the very bytes that packing it gives. */
export function release(specifier, { mark = "original", tag = "latest", files, ...fields } = {}) {
  const [, name, version] = /^(.+)@(.+)$/.exec(specifier);
  const manifest = { name, version, ...fields };
  const tree = { ...packageCode(manifest, mark), ...files };
  return { name, version, manifest, tree, tag, bytes: tarball({ ...tree, "package.json": manifest }) };
}

export async function publish(registry, ...releases) {
  for (const { manifest, tree, tag } of releases) await registry.seed(manifest, { tree, tag });
}

/** Call inside a test. The project is in `app`; `manager` is a key of MANAGERS. */
export async function useProject(registry, manager, toolchain) {
  const sandbox = await useSandbox({ registry, toolchain });
  const host = { env: sandbox.env };
  const managers = createManagers(host);
  const overlay = await startOverlay(managers);
  onTestFinished(overlay.stop);
  const { lockfile } = MANAGERS[manager];
  const locationOf = (directory) => ({
    manager: NAMES[manager] ?? manager,
    path: sandbox.path(directory),
    rootPath: sandbox.path(directory),
  });
  let packs = 0;

  function pack({ bytes, tag }) {
    const file = `packed/${packs++}.tgz`;
    sandbox.write({ [file]: bytes });
    return { file: sandbox.path(file), tag };
  }

  async function run(command, directory) {
    const result = await execute(command, { ...host, cwd: sandbox.path(directory) });
    return { ok: result.ok, output: result.stdout + result.stderr };
  }

  const builtIn = async (directory, fresh, noNewLockfile) =>
    (await managers.install(locationOf(directory), { fresh, noNewLockfile })).command;

  /** `change` makes another command of the built-in one. */
  async function tryInstall(
    releases,
    { directory = "app", change = (command) => command, noNewLockfile, ...rest } = {},
  ) {
    const command = change(await builtIn(directory, releases, noNewLockfile));
    const location = locationOf(directory);
    const install = await overlay.prepare({ location, tarballs: releases.map(pack), command, ...rest });
    const started = await install.start();
    const result = await run(started, directory);
    return { ...result, ...(await install.finish()), command: started, settingsFiles: install.settingsFiles };
  }

  const succeeded = (result) => {
    expect(result.ok, result.output).toBe(true);
    return result;
  };

  async function loadedBy(command, directory) {
    const { output } = succeeded(await run(command, directory));
    return JSON.parse(/^built (.*)$/m.exec(output)[1]);
  }

  return {
    sandbox,
    overlay,
    host,
    managers,
    location: locationOf("app"),
    lockfile,
    pack,
    builtIn,
    tryInstall,
    install: async (releases, options) => succeeded(await tryInstall(releases, options)),
    ordinaryInstall: async (releases = [], directory = "app") =>
      succeeded(await run(await builtIn(directory, releases), directory)),
    run,
    locationOf,
    frozenInstall: (directory) => manage(sandbox, manager, "frozenInstall", directory),
    removeServed: (releases) => removeServed(managers, locationOf("app"), releases),
    readLockfile: (directory = "app") => sandbox.read(`${directory}/${lockfile}`),

    write(dependencies, fields = {}, directory = "app") {
      const packageManager = directory === "app" ? sandbox.packageManager(manager) : undefined;
      const scripts = { build: "node build.js" };
      const manifest = {
        name: basename(directory),
        version: "1.0.0",
        packageManager,
        scripts,
        dependencies,
        ...fields,
      };
      sandbox.write({ "package.json": manifest, "build.js": BUILD }, directory);
    },

    /** Runs the `build` script through the manager, and gives what it has loaded. */
    buildWithManager: () => loadedBy(scriptCommand(locationOf("app").manager, "build"), "app"),

    /** The same without the manager's start, but for Yarn 4, as plain `node` cannot load what Plug'n'Play installs. */
    build: (directory = "app") =>
      loadedBy(
        manager === "yarn4" ? scriptCommand(NAMES.yarn4, "build") : { file: "node", args: ["build.js"] },
        directory,
      ),

    /** Copies what a repository would hold of the project. */
    clone(to) {
      const filter = (path) => !/^(node_modules|\.yarn|\.pnp\..*)$/.test(basename(path));
      cpSync(sandbox.path("app"), sandbox.path(to), { recursive: true, filter });
    },

    /** Forgets all that was ever downloaded or installed. */
    emptyCaches() {
      const caches = [".npm", ".cache", ".local", ".bun", ".yarn", "yarn1-cache"].map((name) => `../home/${name}`);
      for (const path of [...caches, "app/node_modules", "app/.yarn", "app/.pnp.cjs"]) {
        rmSync(sandbox.path(path), { recursive: true, force: true });
      }
    },

    /** Gives a scope a registry and a token of its own, in the project's settings or the user's. */
    setScope(scope, url, token, where = "app") {
      const append = (file, text) => sandbox.write({ [file]: (sandbox.exists(file) ? sandbox.read(file) : "") + text });
      const directory = where === "home" ? "../home" : where;
      if (manager === "yarn4") {
        const entry = { [scope.slice(1)]: { npmRegistryServer: url, npmAuthToken: token } };
        return append(`${directory}/.yarnrc.yml`, `npmScopes: ${JSON.stringify(entry)}\n`);
      }
      const lines = `${scope}:registry=${url}\n${url.replace(/^https?:/, "")}:_authToken=${token}\n`;
      append(`${directory}/.npmrc`, lines);
      if (where === "home") append("../home/.config/.npmrc", lines);
    },
  };
}

/** Call inside a test: a server on loopback that stops when the test ends. Gives its URL. */
export async function useServer(server) {
  const url = await listen(server);
  onTestFinished(async () => {
    const closed = once(server.close(), "close");
    server.closeAllConnections();
    await closed;
  });
  return url;
}

/** An HTTP proxy that leads to `registry` and nowhere else. `targets` has the host of each request that it got. */
export async function useHttpProxy(registry) {
  const { host, port } = new URL(loopbackUrl(registry));
  const targets = [];
  const server = createServer((request, response) => {
    const url = new URL(request.url);
    targets.push(url.host);
    if (url.host !== host) return response.writeHead(403).end();
    const { method, headers } = request;
    const onward = httpRequest(url, { method, headers, agent: false }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
    );
    request.pipe(onward.on("error", () => response.destroy()));
  });
  const tunnels = new Set();
  server.on("connect", (request, socket, head) => {
    targets.push(request.url);
    tunnels.add(socket.on("error", () => {}));
    if (request.url !== host) return socket.end("HTTP/1.1 403 Forbidden\r\n\r\n");
    const onward = connect(port, "127.0.0.1", () => {
      socket.write("HTTP/1.1 200 OK\r\n\r\n");
      onward.write(head);
      socket.pipe(onward).pipe(socket);
    });
    tunnels.add(onward.on("error", () => socket.destroy()));
  });
  const url = await useServer(server);
  onTestFinished(() => {
    for (const socket of tunnels) socket.destroy();
  });
  return { url, targets };
}

/**
 * A registry below `/npm/`, in front of `registry`, that takes only `token`. It keeps its tarballs below `downloads`
 * under their hashes, as some hosted registries do.
 */
export function unusualRegistry(registry, token, downloads) {
  return async (request, response) => {
    if (request.headers.authorization !== `Bearer ${token}`) return response.writeHead(401).end("{}");
    const path = decodeURIComponent(request.url);
    const [, name, version] = /\/download\/(.+)\/([^/]+)\/\w{40}$/.exec(path) ?? /^\/npm\/(.+)$/.exec(path) ?? [];
    const document = name && (await registry.document(name));
    const found = version ? document?.versions[version] : document;
    if (!found) return response.writeHead(404).end("{}");
    if (version) return response.end(Buffer.from(await (await fetch(found.dist.tarball)).arrayBuffer()));
    for (const [number, { dist }] of Object.entries(document.versions)) {
      dist.tarball = `http://${request.headers.host}${downloads}${name}/${number}/${dist.shasum}`;
    }
    response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify(document));
  };
}
