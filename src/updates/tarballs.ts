import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { type PackedPaths, packedPaths } from "../conventions/packed-paths";
import { PropagateError } from "../errors";
import type { Release } from "../managers/release";
import { readManifest } from "../packages/manifest";
import { isPublishable } from "../packages/package";
import { isOff } from "../packages/settings";
import { hashesOf, readTarballAt } from "../registry/tarball";
import type { Progress } from "./progress";
import { shipsOurTarball } from "./targets";
import type { UpdateView } from "./update-view";

export function tarballDirectoryOf({ options, id }: UpdateView): string {
  return join(options.paths.tarballs, String(id));
}

/** Nothing before the update is packed, and while it is to be packed again. */
export function tarballPathOf(update: UpdateView): string | undefined {
  const file = update.isDone("pack") ? update.output("pack")?.tarball?.file : undefined;
  return file === undefined ? undefined : join(tarballDirectoryOf(update), file);
}

export function hasTarball(update: UpdateView): boolean {
  return existsSync(tarballPathOf(update) ?? "");
}

/** The path of the very bytes that were inspected. */
export function inspectedPath(update: UpdateView): string {
  const path = tarballPathOf(update);
  const integrity = update.output("pack")?.tarball?.integrity;
  if (path !== undefined && existsSync(path) && hashesOf(path).integrity === integrity) return path;
  throw new PropagateError(
    "file",
    `The inspected tarball in ${tarballDirectoryOf(update)} is gone or damaged.`,
    "Delete that directory, so that it is packed again.",
  );
}

/** What its stage is known by. The record outlasts the tarball, but a kill can come before the record. */
export function stagedRelease(update: UpdateView): Release & { shasum: string } {
  return { ...update.release, shasum: update.output("upload")?.shasum ?? hashesOf(inspectedPath(update)).shasum };
}

/** Holds every file in memory, so it is only for those who need the files. There are none before the packing. */
export async function packedFilesOf(update: UpdateView): Promise<ReadonlyMap<string, Buffer>> {
  return (hasTarball(update) && (await readTarballAt(inspectedPath(update)))?.files) || new Map();
}

/** The updates whose tarballs its install took before they were published, each with the hash that it then had. */
export function servedTo(update: UpdateView): { dependency: UpdateView; integrity: string }[] {
  const served = (update.isDone("install") && update.output("install")?.served) || [];
  return served.flatMap(({ id, integrity }) => {
    const dependency = update.batch.everyUpdate[id];
    return dependency ? { dependency, integrity } : [];
  });
}

/** The hashes of those that have been packed again since, with other content. */
export function repackedSinceInstall(update: UpdateView): string[] {
  return servedTo(update).flatMap(({ dependency, integrity }) => {
    const present = dependency.output("pack")?.tarball?.integrity;
    return present === integrity ? [] : String(present);
  });
}

/** Whether it was built against a tarball that is not the one to go out, as something else packs and publishes that. */
export function tookStandIns(update: UpdateView): boolean {
  return servedTo(update).some(({ dependency }) => !(dependency.publish && shipsOurTarball(dependency.target)));
}

/** Whether a custom publish command packs it, from the files as they then are. */
export function isPackedByCommand({ publish, target }: UpdateView): boolean {
  return publish && !isOff(target.settings.shellCommands.publish) && !shipsOurTarball(target);
}

/** Every version that the run has packed, and so may have served to an install. */
export function packedReleases(updates: readonly Progress[]): Release[] {
  return updates.filter((one) => isPublishable(one.pkg) && one.output("pack")).map(({ release }) => release);
}

/** A guess at what a tarball of the package would hold now. */
export function packedPathsOf({ path, directory }: { path: string; directory: string }): PackedPaths {
  const ignores = [".npmignore", ".gitignore"].map((name) => join(path, name)).find((file) => existsSync(file));
  return packedPaths(readManifest(path, directory) ?? {}, ignores ? readFileSync(ignores, "utf8") : "");
}
