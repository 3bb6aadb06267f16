import { existsSync } from "node:fs";
import { isAbsolute, resolve } from "node:path";
import { canBeListed } from "../config/repositories";
import { ancestorsOf, isInside, labelOf } from "../files/paths";
import { withoutCredentials } from "../forges/remote-url";
import { findRepositories, type Repository } from "../git/repositories";
import type { Project } from "../packages/project";
import { realDirectory } from "../packages/scan";
import { Slots } from "../system/limiter";
import type { Host } from "../system/process";

const LOOKS_AT_ONCE = 8;

export interface FoundClones {
  /** The entries that `repositories` lacks. */
  readonly repositories: Readonly<Record<string, string>>;
  /** The repositories that can get none, as they have no remote, or no path that the key takes. */
  readonly unlisted: readonly string[];
}

/** The repositories of the scanned packages. The root's own and a submodule come with another clone, and are left out. */
export async function findClones({ root, config, packages }: Project, host: Host): Promise<FoundClones> {
  const listed = new Set(Object.keys(config.repositories).map((directory) => realDirectory(resolve(root, directory))));
  const candidates = [...new Set(findRepositories(packages, host).values())].filter(
    (git) => !isInside(git.root, root) && !listed.has(git.root),
  );
  const slots = new Slots(LOOKS_AT_ONCE);
  const look = async (git: Repository): Promise<{ directory: string; address: string | undefined }[]> => {
    if (await git.tryRead("rev-parse", "--show-superproject-working-tree")) return [];
    // The clone has to be where the scan comes by, which may be a link.
    const place = [...git.packages.values()]
      .flatMap(({ directory }) => ancestorsOf(resolve(root, directory)))
      .find((path) => realDirectory(path) === git.root);
    const directory = labelOf(root, place ?? git.root);
    const address = place && (await addressOf(git, root));
    return [{ directory, address: address && canBeListed(directory, address) ? address : undefined }];
  };
  const found = (await Promise.all(candidates.map((git) => slots.use(() => look(git))))).flat();
  return {
    repositories: Object.fromEntries(
      found.flatMap(({ directory, address }) => (address ? [[directory, address]] : [])),
    ),
    unlisted: found.flatMap(({ directory, address }) => (address ? [] : directory)),
  };
}

/** As it is configured: what `insteadOf` makes of it suits only this machine, and may hold a token. */
async function addressOf(git: Repository, root: string): Promise<string | undefined> {
  const remote = (await git.presentTracking())?.upstream.remote ?? "origin";
  const [address] = (await git.tryRead("config", "--get-all", `remote.${remote}.url`))?.split("\n") ?? [];
  if (!address) return undefined;
  const path = resolve(git.root, address);
  const isRelative = !isAbsolute(address) && (address.startsWith(".") || existsSync(path));
  return isRelative ? labelOf(root, path) : withoutCredentials(address);
}
