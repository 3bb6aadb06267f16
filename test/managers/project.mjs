// One package under one version of a package manager, with the product's layer on top of it.
import { mkdtempSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { createManagers } from "../../src/managers/managers";
import { describePublisher } from "../../src/managers/publisher";
import { createRegistry } from "../../src/registry/registry";
import { readTarball } from "../../src/registry/tarball";
import { execute } from "../../src/system/process";
import { MANAGERS, useProxy, useSandbox } from "../support/index.mjs";

/** `manager` is the product's name for it, and `tool` the test support's. */
export const VERSIONS = [
  { title: "npm 10", manager: "npm", tool: "npm", toolchain: { npm: 10 } },
  { title: "npm 11", manager: "npm", tool: "npm", toolchain: { npm: 11 } },
  { title: "npm 12", manager: "npm", tool: "npm", toolchain: { npm: 12 } },
  { title: "pnpm 10", manager: "pnpm", tool: "pnpm", toolchain: { pnpm: 10 } },
  { title: "pnpm 11", manager: "pnpm", tool: "pnpm", toolchain: { pnpm: 11 } },
  { title: "pnpm 12", manager: "pnpm", tool: "pnpm", toolchain: { pnpm: 12 } },
  { title: "Yarn 1", manager: "yarn", tool: "yarn1" },
  { title: "Yarn 4", manager: "yarn-berry", tool: "yarn4" },
  { title: "Bun", manager: "bun", tool: "bun" },
];

/** Whichever npm the machine has. */
export const NPM = { title: "npm", manager: "npm", tool: "npm" };

export const versionNamed = (title) => VERSIONS.find((version) => version.title === title) ?? NPM;

export const tokenFor = ({ url }, token) => `${url.replace("http:", "")}:_authToken=${token}\n`;

/** `env` adds variables, and may be a function of the proxy and the sandbox. */
export async function useProject(registry, { manager, tool, toolchain } = NPM, { env: added, platform } = {}) {
  const proxy = await useProxy(registry);
  const sandbox = await useSandbox({ registry: proxy, toolchain });
  const env = { ...sandbox.env, ...(typeof added === "function" ? added(proxy, sandbox) : added) };
  const managers = createManagers({ env }, platform);
  const client = createRegistry({ env }, managers);
  const locationOf = (directory = ".") => ({ manager, path: sandbox.path(directory), rootPath: sandbox.root });
  const publisherOf = (line, directory = ".") =>
    describePublisher(locationOf(directory), sandbox.readJson(`${directory}/package.json`), line);
  const run = ({ command, cwd }) => execute(command, { env, cwd });

  async function runAll(commands) {
    for (const command of commands) {
      const result = await run(command);
      expect(result.ok, result.stdout + result.stderr).toBe(true);
    }
  }

  function save(fields = {}, files = {}) {
    const packageManager = sandbox.packageManager(tool);
    sandbox.write({ "package.json": { name: "app", version: "1.0.0", license: "MIT", packageManager, ...fields } });
    sandbox.write(files);
  }

  async function pack(options = {}, directory = ".") {
    const destination = mkdtempSync(join(env.TMPDIR, "packed here-"));
    await runAll((await managers.pack(locationOf(directory), { destination, ...options })).commands);
    const files = readdirSync(destination);
    expect(files).toHaveLength(1);
    const tarball = readFileSync(join(destination, files[0]));
    return { tarball, ...readTarball(tarball) };
  }

  function upload({ tarball }, { otp, ...options } = {}, directory = ".") {
    const path = join(mkdtempSync(join(env.TMPDIR, "upload-")), "package.tgz");
    writeFileSync(path, tarball);
    return client.upload(publisherOf(undefined, directory), { tarball: path, ...options }, { otp });
  }

  save();
  return {
    proxy,
    sandbox,
    managers,
    client,
    location: locationOf(),
    locationOf,
    publisherOf,
    save,
    run,
    runAll,
    pack,
    upload,
    install: async (options = {}) => run(await managers.install(locationOf(), { fresh: [], ...options })),
    /** Yarn 4 does nothing without a lockfile. */
    prepare: async () => manager === "yarn-berry" && runAll([await managers.install(locationOf(), { fresh: [] })]),
    /** The manager's own `publish`, as a person would run it. */
    publishByHand: (args = [], cwd = ".") =>
      run({
        command: { file: MANAGERS[tool].command, args: [...MANAGERS[tool].publish, ...args] },
        cwd: sandbox.path(cwd),
      }),
  };
}
