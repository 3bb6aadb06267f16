// What is kept from one trial to the next. All of it can be made again, so a damaged record counts as none.
import { mkdirSync, readFileSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { basename, isAbsolute, join } from "node:path";
import * as v from "valibot";
import { hashOf } from "../files/hash";
import { writeFile } from "../files/write";
import { readIfPresent } from "../managers/location";
import type { Environment } from "../system/process";
import { installOutput } from "../tasks/shared/installing";

const FILE = "memory.json";
/** A file that is younger could change again without a new time of change. */
const SETTLED_MS = 2000;

const release = v.object({ name: v.string(), version: v.string() });
const installedCopy = v.object({
  ...release.entries,
  path: v.string(),
  /** Of its tarball. */
  integrity: v.string(),
  /** Of its files, as they were installed. */
  digest: v.string(),
  /** The hash of its manifest as it was installed, which is not always the tarball's. */
  manifest: v.string(),
  /** Whether those were the tarball's and no others. */
  isPlain: v.boolean(),
});
const schema = v.object({
  /** By the path of an original: its size and times, and the hash that it then had. */
  hashes: v.record(v.string(), v.tuple([v.string(), v.string()])),
  /** What each part of the copies, each install there and each build was made from. */
  keys: v.record(v.string(), v.string()),
  /** The versions that an install in the copies may have got from a tarball. */
  served: v.array(release),
  app: v.optional(
    v.object({ key: v.string(), copies: v.array(installedCopy), oldCopies: installOutput.entries.oldCopies }),
  ),
});

export type InstalledCopy = v.InferOutput<typeof installedCopy>;

export class Memory {
  /** Outside every project, so that no package manager takes a copy for a member, or finds a project's node_modules. */
  readonly directory: string;
  readonly state: v.InferOutput<typeof schema>;
  private readonly earlierHashes: Memory["state"]["hashes"];

  constructor(root: string, app: string, env: Environment) {
    const name = `${basename(app).replace(/[^\w-]/g, "_")}-${hashOf(`${root}\0${app}`).slice(0, 12)}`;
    this.directory = join(cacheDirectory(env), "propagate", "try", name);
    mkdirSync(this.directory, { recursive: true, mode: 0o700 });
    const read = v.safeParse(v.pipe(v.string(), v.parseJson(), schema), readIfPresent(join(this.directory, FILE)));
    const state = read.success ? read.output : { hashes: {}, keys: {}, served: [] };
    this.earlierHashes = state.hashes;
    this.state = { ...state, hashes: {} };
  }

  /** Stands for a file's content and mode. It reads the file only if that may have changed. */
  hashOfFile(path: string): string {
    const { size, mtimeMs, ctimeMs, ino, mode } = statSync(path);
    const stamp = [size, mtimeMs, ctimeMs, ino].join();
    const [earlier, known] = this.earlierHashes[path] ?? [];
    const hash = known !== undefined && earlier === stamp ? known : hashOf(readFileSync(path));
    if (Date.now() - ctimeMs > SETTLED_MS) this.state.hashes[path] = [stamp, hash];
    return `${mode} ${hash}`;
  }

  save(): void {
    writeFile(join(this.directory, FILE), JSON.stringify(this.state));
  }
}

export function keyOf(...values: readonly unknown[]): string {
  return hashOf(JSON.stringify(values));
}

function cacheDirectory({ XDG_CACHE_HOME, LOCALAPPDATA, HOME }: Environment): string {
  const chosen = XDG_CACHE_HOME ?? (process.platform === "win32" ? LOCALAPPDATA : undefined);
  return chosen && isAbsolute(chosen) ? chosen : join(HOME || homedir(), ".cache");
}
