// What the manager's own `version` command is set to do. Only files are read, so that a dry run starts no manager.
import { join } from "node:path";
import type { Environment } from "../../system/process";
import { type PackageLocation, readIfPresent } from "../location";
import { booleanOf, textOf, type Values } from "../values";
import { type ExecContext, homeOf } from "./context";
import { npmValuesOver } from "./npm";
import { installationOnDisk } from "./npm-installation";
import { expandValues, readNpmrc } from "./npmrc";

export interface VersionValues {
  readonly tagPrefix: string | undefined;
  readonly isPrefixOwn: boolean;
  readonly message: string | undefined;
  readonly signsTag: boolean;
  readonly signsCommit: boolean;
}

const YARN_NAMES: Readonly<Record<string, string>> = {
  "version-tag-prefix": "tag-version-prefix",
  "version-git-message": "message",
  "version-sign-git-tag": "sign-git-tag",
};

export function versionSettingsReader(env: Environment): (location: PackageLocation) => VersionValues {
  const base = { env, platform: process.platform, once: <T>(_: string, compute: () => Promise<T>) => compute() };
  const defaults = installationOnDisk({ ...base, cwd: ".", rootPath: "." })?.defaults ?? {};
  const byRoot = new Map<string, Values>();

  return ({ manager, path, rootPath }) => {
    const context: ExecContext = { ...base, cwd: rootPath, rootPath };
    const yarnIn = (directory: string): Values => (manager === "yarn" ? readYarnrc(join(directory, ".yarnrc")) : {});
    const shared = byRoot.get(rootPath) ?? {
      ...npmValuesOver(defaults, context, rootPath),
      ...yarnIn(homeOf(context)),
      ...yarnIn(rootPath),
    };
    byRoot.set(rootPath, shared);
    const own = { ...expandValues(readNpmrc(join(path, ".npmrc")), context), ...yarnIn(path) };
    const values = path === rootPath ? shared : { ...shared, ...own };
    const prefix = values["tag-version-prefix"];
    return {
      tagPrefix: typeof prefix === "string" ? prefix : undefined,
      isPrefixOwn: "tag-version-prefix" in own,
      message: textOf(values.message),
      signsTag: booleanOf(values["sign-git-tag"]) ?? false,
      signsCommit: booleanOf(values["sign-git-commit"]) ?? false,
    };
  };
}

/** Yarn 1's settings for versions, under npm's names. */
function readYarnrc(path: string): Values {
  const lines = [...(readIfPresent(path) ?? "").matchAll(/^"?(version-[\w-]+)"?:?[ \t]+(?:"(.*)"|(\S+))[ \t\r]*$/gm)];
  return Object.fromEntries(lines.map(([, key = "", quoted, bare]) => [YARN_NAMES[key] ?? key, quoted ?? bare]));
}
