import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { PropagateError } from "../errors";
import type { Update } from "../plan/update";
import { readTarball, type Tarball } from "../registry/tarball";
import type { RunContext } from "./context";

export function tarballDirectoryOf({ paths }: RunContext, id: number): string {
  return join(paths.tarballs, String(id));
}

/** Nothing before the update is packed, and while it is to be packed again. */
export function tarballPathOf(run: RunContext, id: number): string | undefined {
  const file = run.state.isDone(id, "pack") ? run.state.task(id, "pack").output?.tarball?.file : undefined;
  return file === undefined ? undefined : join(tarballDirectoryOf(run, id), file);
}

/** The very bytes that were inspected. */
export function readPacked(run: RunContext, { id }: Update): { bytes: Buffer; tarball: Tarball } {
  const path = tarballPathOf(run, id);
  const bytes = path !== undefined && existsSync(path) ? readFileSync(path) : undefined;
  const tarball = bytes && readTarball(bytes);
  if (bytes && tarball && tarball.integrity === run.state.task(id, "pack").output?.tarball?.integrity)
    return { bytes, tarball };
  throw new PropagateError(
    "file",
    `The inspected tarball in ${tarballDirectoryOf(run, id)} is gone or damaged.`,
    "Delete that directory, so that it is packed again.",
  );
}
