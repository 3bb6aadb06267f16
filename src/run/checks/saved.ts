import { PropagateError } from "../../errors";
import { readManifest, versionIn } from "../../packages/manifest";
import type { Update } from "../../plan/update";
import { plainVersion } from "../../plan/version";
import type { Run } from "../context";

/** Hours can lie between a save and its tag or publish, and a stash or a checkout of another branch with them. */
export function assertVersionStands(run: Run, update: Update): void {
  if (update.version === null) return;
  const { path, directory } = run.placeOf(update.pkg).pkg;
  const manifest = readManifest(path, directory) ?? {};
  const present = `${manifest.name ?? ""}@${plainVersion(versionIn(manifest) ?? "")}`;
  const planned = `${update.pkg.name ?? ""}@${plainVersion(update.version)}`;
  if (present === planned) return;
  const message = `${directory}/package.json is now ${present}, where ${planned} was saved.`;
  throw new PropagateError("manifest-changed", message, "Bring back what was saved.");
}
