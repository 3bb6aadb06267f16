import { existsSync } from "node:fs";
import { join } from "node:path";
import { PropagateError } from "../../errors";
import type { PackageLocation } from "../../managers/location";
import { invocationsIn } from "../../system/invocations";
import type { Command } from "../../system/process";

const SETS_REGISTRY = /^--(config\.)?(@[^:]+:)?registry(=|$)|^(p?npm_config|yarn|bun_config)_\w*registry\w*=/i;

/** A registry that a command line names would beat the overlay. */
export function assertNoRegistryIn({ file, shell }: Command, { rootPath }: PackageLocation): void {
  const words = shell ? invocationsIn(file).flatMap(({ lead, args }) => [...lead, ...args]) : [];
  if (!words.some(({ text }) => SETS_REGISTRY.test(text))) return;
  throw new PropagateError(
    "checks-failed",
    `The install command for ${rootPath} names a registry, and so cannot install versions that are not published yet.`,
    "Set the registry in the package manager's settings instead.",
  );
}

/** The overlay's URL cannot be taken out of Bun's binary lockfile. */
export function assertTextLockfile({ manager, rootPath }: PackageLocation): void {
  const binary = join(rootPath, "bun.lockb");
  if (manager !== "bun" || !existsSync(binary) || existsSync(join(rootPath, "bun.lock"))) return;
  throw new PropagateError(
    "checks-failed",
    `${binary} is a binary lockfile, which cannot be written for versions that are not published yet.`,
    'Convert it with "bun install --save-text-lockfile --lockfile-only", or use the strategy "stepwise".',
  );
}
