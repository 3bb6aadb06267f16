// Nearly all the time of `npm pack` goes into starting npm. Where it would run no script, the library behind it is called
// instead: the copy that the user's own npm has, so that the archive is the same. One thread loads it for the whole run.
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { MessageChannel, Worker } from "node:worker_threads";
import { ancestorsOf } from "../files/paths";
import { manifestAt, type PackageLocation } from "./location";
import type { ExecContext } from "./settings/context";
import { installationOnDisk } from "./settings/npm-installation";
import { valuesOf } from "./values";

/** Gives the tarball, or nothing after any failure, which the command is then left to report. */
export type Packer = () => Promise<Buffer | undefined>;

const SCRIPTS = ["prepack", "prepare", "postpack"];
/** With these, npm's command may pass the library settings that change the tarball. */
const FIELDS = ["bundleDependencies", "bundledDependencies", "patchedDependencies", "packageExtensions", "devEngines"];
const IDLE_MS = 30_000;

const PROGRAM = `
const { parentPort, workerData } = require("node:worker_threads");
const pack = require(workerData);
parentPort.on("message", ({ path, port }) =>
  pack("file:.", { where: path, dryRun: true, ignoreScripts: true }).then(
    (bytes) => port.postMessage(bytes),
    () => port.postMessage(undefined),
  ));
`;

const threads = new Map<string, { readonly worker: Worker; readonly idle: NodeJS.Timeout }>();

/** Nothing unless npm's files are found, and the package is a plain one outside any workspace. */
export function npmPackerFor({ manager, path }: PackageLocation, context: ExecContext): Packer | undefined {
  const isPlain = (): boolean => {
    const manifest = manifestAt(path);
    return !SCRIPTS.some((name) => name in valuesOf(manifest.scripts)) && !FIELDS.some((field) => field in manifest);
  };
  if (manager !== "npm" || !isPlain()) return undefined;
  if ([path, ...ancestorsOf(dirname(path))].some((directory) => manifestAt(directory).workspaces)) return undefined;
  const library = libraryOf(installationOnDisk(context)?.directory);
  // `prepublishOnly` runs in between, and may rewrite the manifest.
  return library === undefined ? undefined : async () => (isPlain() ? packWith(library, path) : undefined);
}

function libraryOf(npmDirectory: string | undefined): string | undefined {
  try {
    return npmDirectory && createRequire(join(npmDirectory, "package.json")).resolve("libnpmpack");
  } catch {
    return undefined;
  }
}

function packWith(library: string, path: string): Promise<Buffer | undefined> {
  const { worker, idle } = threads.get(library) ?? startThread(library);
  idle.refresh();
  const { port1, port2 } = new MessageChannel();
  return new Promise((resolve) => {
    const end = (bytes: unknown): void => {
      worker.off("exit", end);
      port1.close();
      resolve(bytes instanceof Uint8Array ? Buffer.from(bytes) : undefined);
    };
    worker.once("exit", end);
    port1.once("message", end);
    worker.postMessage({ path, port: port2 }, [port2]);
  });
}

function startThread(library: string): { worker: Worker; idle: NodeJS.Timeout } {
  const worker = new Worker(PROGRAM, { eval: true, workerData: library, execArgv: ["--no-warnings"] });
  const thread = { worker, idle: setTimeout(() => worker.terminate(), IDLE_MS).unref() };
  worker.setMaxListeners(0);
  worker.on("error", () => {}).once("exit", () => threads.delete(library));
  worker.unref();
  threads.set(library, thread);
  return thread;
}
