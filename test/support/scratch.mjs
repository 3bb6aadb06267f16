// One temporary directory for a run of the tests. It holds the sandboxes, the registries and the compile cache.
import { execFileSync } from "node:child_process";
import { chmodSync, mkdtempSync, realpathSync, statfsSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import { PROJECT, remove, writeTree } from "./files.mjs";

const MEMORY = "/dev/shm";
const BYTES_NEEDED = 3e9;
const PRELOAD = fileURLToPath(new URL("compile-cache.cjs", import.meta.url));

/** Vitest calls this before it starts the workers, which inherit the variables. */
export function setup() {
  const directory = createInMemory() ?? createUnder(tmpdir());
  // Under root, Gitea runs as another user, who must get through to its own directory.
  chmodSync(directory, 0o711);
  process.env.TMPDIR = directory;
  process.env.PROPAGATE_TEST_CACHE = join(directory, "compiled");
  const outfile = join(process.env.PROPAGATE_TEST_CACHE, "execa.cjs");
  buildSync({ entryPoints: ["execa"], absWorkingDir: PROJECT, bundle: true, platform: "node", outfile });
  // Not as Vitest's teardown, which an interrupted run leaves out.
  process.on("exit", () => remove(directory));
}

/** The variables that make a Node use the cache. There are none for the demo and the benchmarks. */
export function compileCache() {
  const directory = process.env.PROPAGATE_TEST_CACHE;
  if (!directory) return {};
  return {
    NODE_COMPILE_CACHE: directory,
    NODE_OPTIONS: `--require ${JSON.stringify(PRELOAD)}`,
    // Yarn 1 has a cache of its own, which each sandbox would fill anew.
    DISABLE_V8_COMPILE_CACHE: "1",
  };
}

function createUnder(parent) {
  return realpathSync(mkdtempSync(join(parent, "propagate-")));
}

/** Undefined if TMPDIR is set, or if the memory's file system is missing, is small or runs no programs, as in Docker. */
function createInMemory() {
  if (process.env.TMPDIR) return undefined;
  let directory;
  try {
    const { bavail, bsize } = statfsSync(MEMORY);
    if (bavail * bsize < BYTES_NEEDED) return undefined;
    directory = createUnder(MEMORY);
    writeTree(directory, { probe: "#!/bin/sh\n" });
    execFileSync(join(directory, "probe"));
    return directory;
  } catch {
    if (directory) remove(directory);
    return undefined;
  }
}
