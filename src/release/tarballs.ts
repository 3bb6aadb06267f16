import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { PropagateError } from "../errors";
import type { Update } from "../plan/update";
import { hashesOf, readTarball, type Tarball } from "../registry/tarball";
import type { RunContext } from "./context";

export function tarballDirectoryOf({ paths }: RunContext, id: number): string {
  return join(paths.tarballs, String(id));
}

/** Nothing before the update is packed, and while it is to be packed again. */
export function tarballPathOf(run: RunContext, id: number): string | undefined {
  const file = run.state.isDone(id, "pack") ? run.state.task(id, "pack").output?.tarball?.file : undefined;
  return file === undefined ? undefined : join(tarballDirectoryOf(run, id), file);
}

/** The path of the very bytes that were inspected. */
export function inspectedPath(run: RunContext, { id }: Update): string {
  const path = tarballPathOf(run, id);
  const integrity = run.state.task(id, "pack").output?.tarball?.integrity;
  if (path !== undefined && existsSync(path) && hashesOf(path).integrity === integrity) return path;
  throw damaged(run, id);
}

/** Holds every file in memory, so it is only for those who need the files. */
export function readPacked(run: RunContext, update: Update): { tarball: Tarball } {
  const tarball = readTarball(readFileSync(inspectedPath(run, update)));
  if (!tarball) throw damaged(run, update.id);
  return { tarball };
}

function damaged(run: RunContext, id: number): PropagateError {
  return new PropagateError(
    "file",
    `The inspected tarball in ${tarballDirectoryOf(run, id)} is gone or damaged.`,
    "Delete that directory, so that it is packed again.",
  );
}
