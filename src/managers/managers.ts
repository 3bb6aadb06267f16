import type { Host } from "../system/process";
import { type Install, type InstallOptions, installCommand } from "./install";
import type { LocatedCommand, PackageLocation } from "./location";
import { type Packing, type PackOptions, packCommands } from "./pack";
import { checkPackedManifest } from "./packed-manifest";
import { keepExemptions } from "./pnpm-exemptions";
import type { Problem } from "./problem";
import type { Publisher } from "./publisher";
import type { Release } from "./release";
import { afterUploadCommands } from "./scripts";
import { createSettingsReader, type SettingsReader } from "./settings/reader";
import { copyTarball, type TarballCopy } from "./tarball-copy";
import type { Values } from "./values";

/** The commands that depend on a package manager's settings. The caller runs them. One of these serves a whole run. */
export interface Managers {
  readonly settings: SettingsReader;
  install(location: PackageLocation, options: InstallOptions): Promise<Install>;
  /** To be called after an install that passed. It may write one of `installFiles`, and then gives a notice. */
  afterInstall(location: PackageLocation, fresh: readonly Release[]): Promise<string | undefined>;
  pack(location: PackageLocation, options: PackOptions): Promise<Packing>;
  /** What the upload would refuse, so that it can be known before a push. */
  checkPacked(publisher: Publisher, manifest: Values): Promise<Problem[]>;
  /** The commands for the `publish` and `postpublish` scripts. */
  afterUpload(location: PackageLocation, tag: string | undefined): Promise<LocatedCommand[]>;
  /** For a custom command that takes the tarball: a copy at a path that may become public. */
  copyTarball(tarball: Buffer | string): TarballCopy;
}

export function createManagers(host: Host, platform = process.platform): Managers {
  const settings = createSettingsReader(host, platform);
  return {
    settings,
    install: (location, options) => installCommand(settings, location, options),
    afterInstall: (location, fresh) => keepExemptions(settings, location, fresh),
    pack: (location, options) => packCommands(settings, location, options),
    checkPacked: (publisher, manifest) => checkPackedManifest(settings, publisher, manifest),
    afterUpload: (location, tag) => afterUploadCommands(settings, location, tag),
    copyTarball: (tarball) => copyTarball(tarball, { env: host.env, platform }),
  };
}
