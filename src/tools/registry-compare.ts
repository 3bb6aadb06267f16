import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { isDeepStrictEqual, stripVTControlCharacters } from "node:util";
import type { Endpoint } from "./endpoint";
import { MANAGERS } from "./manager-table";
import { packCommand, type Site } from "./managers";
import { execute, type Host } from "./process";
import { askRegistry, inTemporaryDirectory } from "./registry-client";
import { findRelease } from "./registry-lookup";
import type { Release } from "./release";
import { parsed, valuesOf } from "./settings/settings";
import { contentOf, shasumOf } from "./tarball";

export type Authorship = "ours" | "foreign" | "unknown";

export interface Comparison {
  readonly site: Site;
  readonly release: Release;
  /** The output of our attempts to publish it. */
  readonly log: string;
}

/** A publish runs these before it packs, so they can change what goes into the tarball. */
const SHAPING_SCRIPTS = ["prepublish", "prepublishOnly", "prepack", "prepare"];
const PACK_TIMEOUT_MS = 600_000;

export async function authorshipOf(endpoint: Endpoint, comparison: Comparison, host: Host): Promise<Authorship> {
  const { site, release, log } = comparison;
  const live = await findRelease(endpoint, release, host);
  if (live.kind !== "live") return "unknown";
  const logged = stripVTControlCharacters(log).match(/(?<=shasum:\s+)[\da-f]{40}\b/gi) ?? [];
  if (logged.some((shasum) => shasum === live.shasum)) return "ours";

  const packed = await pack(site, host);
  if (packed === undefined) return "unknown";
  if (shasumOf(packed) === live.shasum) return "ours";

  const ours = contentOf(packed);
  const theirs = await download(endpoint, release, host).then((tarball) => tarball && contentOf(tarball));
  if (ours === undefined || theirs === undefined) return "unknown";
  if (isDeepStrictEqual(ours, theirs)) return "ours";
  // A script may have made the difference, unless the log tells what was really packed.
  return logged.length === 0 && (await isShapedByScripts(site)) ? "unknown" : "foreign";
}

async function isShapedByScripts({ path }: Site): Promise<boolean> {
  const text = await readFile(join(path, "package.json"), "utf8");
  const scripts = valuesOf(valuesOf(parsed(text)).scripts);
  return SHAPING_SCRIPTS.some((script) => script in scripts);
}

function pack(site: Site, host: Host): Promise<Buffer | undefined> {
  return tarballFrom(async (destination) => {
    const { file, args } = packCommand(site.manager, destination);
    const command = { file, args: [...args, ...MANAGERS[site.manager].packWithoutScripts] };
    return (await execute(command, { ...host, cwd: site.path, timeout: PACK_TIMEOUT_MS })).ok;
  });
}

/** The tarball is only read, never installed, so the release-age gate has nothing to guard. */
function download(endpoint: Endpoint, { name, version }: Release, host: Host): Promise<Buffer | undefined> {
  return tarballFrom(async (destination) => {
    const command = ["pack", `--pack-destination=${destination}`, "--ignore-scripts", "--min-release-age=0"];
    return (await askRegistry(endpoint, { command, operands: [`${name}@${version}`] }, host)).ok;
  });
}

function tarballFrom(write: (destination: string) => Promise<boolean>): Promise<Buffer | undefined> {
  return inTemporaryDirectory(async (destination) => {
    const [file] = (await write(destination)) ? await readdir(destination) : [];
    return file === undefined ? undefined : readFile(join(destination, file));
  });
}
