import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PropagateError } from "../errors";
import type { ManagerName } from "../packages/manager";
import type { Command, Environment } from "../system/process";
import { proxyFor } from "../system/proxy";
import { type PublishOptions, settingVariables } from "./custom-publish";
import { type Endpoint, endpointOf, publishSettingsOf } from "./endpoint";
import type { LocatedCommand } from "./location";
import { guestOptions } from "./npm-guest";
import { checkPackedManifest, withPackedManifest } from "./packed-manifest";
import type { Publisher } from "./publisher";
import { scopeOf } from "./release";
import type { SettingsReader } from "./settings/reader";
import { copyTarball, type TarballCopy } from "./tarball-copy";
import type { Values } from "./values";

export interface UploadOptions extends PublishOptions {
  /** The bytes to upload, or the path of their file. */
  readonly tarball: Buffer | string;
  /** The manifest in them. */
  readonly manifest: Values;
  /** The commit that they were made from. Only npm puts it into the document. */
  readonly gitHead?: string | undefined;
}

export interface Upload extends LocatedCommand {
  /** The program that uploads, whose errors `classifyUploadFailure` is to read. */
  readonly client: ManagerName;
  /** Deletes the copy of the tarball. To be called once the command has ended. */
  remove(): void;
}

/** The command that uploads exactly these bytes, and runs no script. It tries once: repeating is the caller's choice. */
export async function prepareUpload(
  reader: SettingsReader,
  publisher: Publisher,
  options: UploadOptions,
): Promise<Upload> {
  const [problem] = await checkPackedManifest(reader, publisher, options.manifest);
  if (problem) throw new PropagateError("checks-failed", problem.message, problem.hint);

  const { location, name } = publisher;
  const packed = withPackedManifest(publisher, options.manifest);
  const [endpoint, followed] = await Promise.all([
    endpointOf(reader, publisher, name),
    endpointOf(reader, packed, name),
  ]);
  const [own, fromTarball] = await Promise.all([
    publishSettingsOf(reader, publisher),
    publishSettingsOf(reader, packed),
  ]);
  if (own.dryRun)
    throw new PropagateError(
      "checks-failed",
      `${name} would not be uploaded: "dry-run" is set.`,
      "Remove that setting.",
    );
  const tag = options.tag ?? own.tag ?? fromTarball.tag;
  const access = own.access ?? fromTarball.access;
  const provenance = own.provenance ?? fromTarball.provenance;
  const otp = options.otp ?? own.otp;
  const flag = (key: string, value: string | boolean | undefined): string[] =>
    value === undefined ? [] : [`--${key}=${value}`];
  const flags = [...flag("tag", tag), ...flag("access", access)];
  const env = settingVariables("otp", otp);

  const context = reader.contextOf({ location });
  const copy = copyTarball(options.tarball, context);
  const upload = (client: ManagerName, cwd: string, command: Omit<Command, "file">): Upload => ({
    command: { file: client, ...command },
    cwd,
    client,
    remove: copy.remove,
  });

  // Yarn 4 cannot upload a tarball, Yarn 1 would describe it by the manifest on disk, and pnpm 10 calls npm anyway.
  const isOwn = own.client === location.manager && followed.url === endpoint.url && !endpoint.unusableByPublish;
  if (isOwn && own.client === "pnpm") {
    const args = ["publish", copy.path, "--no-git-checks", ...flags, ...(provenance ? ["--provenance"] : [])];
    return upload("pnpm", location.path, {
      args,
      env: { ...env, ...networkVariables(endpoint, copy), pnpm_config_fetch_retries: "0" },
    });
  }
  if (isOwn && own.client === "bun") {
    return upload("bun", location.path, { args: ["publish", copy.path, ...flags, ...flag("otp", otp)] });
  }
  const args = [
    "publish",
    copy.path,
    ...flags,
    ...flag("provenance", provenance),
    ...npmOptions(copy, options.gitHead),
  ];
  if (isOwn && own.client === "npm") return upload("npm", location.rootPath, { args, env });

  // With a dist-tag, npm applies neither its own rule on low versions nor the tarball's `publishConfig.tag`.
  const guest = guestOptions(endpoint, scopeOf(name), copy.directory, context.env);
  return upload("npm", location.path, {
    args: [...args, ...(tag === undefined ? ["--tag=latest"] : []), ...guest.args],
    env: { ...guest.env, ...env },
  });
}

/** The `publish` of pnpm 11 ignores pnpm's settings for a proxy and for `cafile`, but heeds these variables. */
function networkVariables({ url, network }: Endpoint, { directory }: TarballCopy): Environment {
  const proxy = proxyFor(new URL(url), network);
  const noProxy = network.noProxy.join(",");
  const authorities = join(directory, "ca.pem");
  if (network.ca !== undefined) writeFileSync(authorities, `${network.ca}\n${network.extraCa ?? ""}`);
  return {
    ...(proxy === undefined ? {} : { HTTPS_PROXY: proxy, https_proxy: proxy, NO_PROXY: noProxy, no_proxy: noProxy }),
    ...(network.ca === undefined ? {} : { NODE_EXTRA_CA_CERTS: authorities }),
  };
}

/**
 * npm unpacks the tarball in its cache to read the manifest, and takes `gitHead` from the nearest `.git` above that.
 * So it gets a cache beside one that names our commit, and cannot come upon a repository in the user's home.
 */
function npmOptions({ directory }: TarballCopy, gitHead: string | undefined): string[] {
  mkdirSync(join(directory, ".git"));
  if (gitHead !== undefined) writeFileSync(join(directory, ".git", "HEAD"), gitHead);
  const cache = [`--cache=${join(directory, "cache")}`, "--logs-max=0", "--update-notifier=false"];
  // A lower level would hide the error that tells what became of the upload.
  return ["--workspaces=false", "--fetch-retries=0", "--loglevel=notice", "--json=false", ...cache];
}
