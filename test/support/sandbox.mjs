import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { createEnvironment } from "./environment.mjs";
import { PROJECT, remove, snapshot, temporaryDirectory, writeTree } from "./files.mjs";
import { closedUrl, loopbackUrl } from "./loopback.mjs";
import { MANAGERS } from "./managers.mjs";
import { startProcess, stopProcess } from "./process.mjs";
import { startTerminal } from "./terminal.mjs";
import { resolveToolchain } from "./toolchains.mjs";

/**
 * A temporary directory, and the means to run programs there that can reach only `registry` (a registry, a proxy or
 * a URL, on 127.0.0.1) and local git remotes. Every path is relative to `root`, which starts empty.
 *
 * `toolchain` chooses major versions, as in `{ node: 24, npm: 12, pnpm: 12 }`. Without it, Node and npm are those that
 * run the tests, and pnpm is the project's.
 */
export async function createSandbox({ registry, toolchain } = {}) {
  const registryUrl = loopbackUrl(registry ?? (await closedUrl()));
  const programs = resolveToolchain(toolchain);
  const directory = temporaryDirectory("sandbox");
  const root = join(directory, "root");
  mkdirSync(root);
  const env = await createEnvironment(directory, registryUrl, programs);
  const running = new Set();
  let disposal;

  function path(...parts) {
    // Work that is still under way must not start programs or write files behind the clean-up.
    if (disposal) throw new Error("The sandbox has been disposed of.");
    return resolve(root, ...parts);
  }

  const read = (file) => readFileSync(path(file), "utf8");
  const readJson = (file) => JSON.parse(read(file).replace(/^\uFEFF/, ""));

  const launcher =
    (launch) =>
    (command, args = [], options = {}) => {
      const variables = Object.entries({ ...env, ...options.env }).filter(([, value]) => value !== undefined);
      const live = launch(command, args, {
        ...options,
        cwd: path(options.cwd ?? "."),
        env: Object.fromEntries(variables),
      });
      const forget = () => running.delete(live);
      running.add(live);
      live.exited.then(forget, forget);
      return live;
    };
  const start = launcher(startProcess);

  function run(command, args, options = {}) {
    const live = start(command, args, options);
    live.end(options.input);
    return live.exited;
  }

  return {
    directory,
    root,
    home: env.HOME,
    env,
    registry,
    registryUrl,
    /** The `packageManager` field that fits the sandbox's version of a key of MANAGERS. */
    packageManager: (manager) =>
      manager === "pnpm" ? `pnpm@${programs.pnpm.version}` : MANAGERS[manager].packageManager,

    path,
    read,
    readJson,
    exists: (file) => existsSync(path(file)),
    write: (tree, under = ".") => writeTree(path(under), tree),
    snapshot: (under = ".", options) => snapshot(path(under), options),
    copyFixture: (name, to = ".") => cpSync(join(PROJECT, "fixtures", name), path(to), { recursive: true }),

    start,
    terminal: launcher(startTerminal),
    run,

    /** Like `run`, but a failure throws, and the result is the trimmed standard output. */
    async exec(command, args = [], options = {}) {
      const { code, stdout, output } = await run(command, args, options);
      if (code !== 0) throw new Error(`${command} ${args.join(" ")} failed in ${options.cwd ?? "."}:\n${output}`);
      return stdout.trimEnd();
    },

    /** Synchronous, which is safe for git alone: anything that talks to a proxy needs this process's event loop. */
    git: (cwd, ...args) =>
      execFileSync("git", args, { cwd: path(cwd), env, encoding: "utf8", stdio: "pipe" }).trimEnd(),

    dispose() {
      disposal ??= Promise.allSettled([...running].map(stopProcess)).then(() => remove(directory));
      return disposal;
    },
  };
}
