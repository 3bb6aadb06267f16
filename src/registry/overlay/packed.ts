import { posix } from "node:path";
import { PropagateError } from "../../errors";
import { isObject, type JsonObject } from "../../files/json";
import { asListed, isPlainName, isPlainVersion, type Release } from "../../managers/release";
import { textOf } from "../../managers/values";
import { readOutline } from "../tarball";

export interface PackedTarball {
  /** The absolute path of a packed tarball. */
  readonly file: string;
  /** The dist-tag that it will have once it is out. */
  readonly tag: string;
}

export interface Packed extends Release {
  readonly tag: string;
  readonly file: string;
  readonly shasum: string;
  readonly integrity: string;
  /** The manifest as a registry will list it, without `dist`. */
  readonly manifest: JsonObject;
}

export async function readPacked({ file, tag }: PackedTarball): Promise<Packed> {
  const tarball = await readOutline(file);
  const name = textOf(tarball?.manifest.name) ?? "";
  const version = textOf(tarball?.manifest.version) ?? "";
  if (tarball === undefined || !isPlainName(name) || !isPlainVersion(version)) {
    throw new PropagateError("file", `${file} is not the tarball of an npm package.`, "Pack the package again.");
  }
  const release = { name, version: asListed(version) };
  const manifest = asPublished({ ...tarball.manifest, ...release }, [...tarball.files.keys()]);
  return { ...release, tag, file, shasum: tarball.shasum, integrity: tarball.integrity, manifest };
}

/** Makes those changes of an upload and of the registry that can show in a lockfile. */
function asPublished(manifest: JsonObject, paths: readonly string[]): JsonObject {
  const { bundledDependencies, bundleDependencies = bundledDependencies, ...rest } = manifest;
  const bundled = bundleDependencies === true ? manifest.dependencies : bundleDependencies;
  const own = isObject(manifest.scripts) ? manifest.scripts : {};
  const usesGyp = manifest.gypfile !== false && paths.some((path) => /^[^/]+\.gyp$/.test(path));
  const scripts = usesGyp && !own.install && !own.preinstall ? { ...own, install: "node-gyp rebuild" } : own;
  return {
    ...rest,
    _id: `${manifest.name}@${manifest.version}`,
    _hasShrinkwrap: paths.includes("npm-shrinkwrap.json"),
    bin: binOf(manifest, paths),
    bundleDependencies: isObject(bundled) ? Object.keys(bundled) : bundled || undefined,
    scripts,
    hasInstallScript: scripts.preinstall || scripts.install || scripts.postinstall ? true : undefined,
  };
}

function binOf({ name, bin, directories }: JsonObject, paths: readonly string[]): JsonObject | undefined {
  const inPackage = (path: unknown): string => posix.join("/", String(path).replaceAll("\\", "/")).slice(1);
  const directory = isObject(directories) && directories.bin ? `/${posix.join(inPackage(directories.bin), "/")}` : "";
  const listed: unknown = bin || paths.filter((path) => directory !== "" && `/${path}`.startsWith(directory));
  const entries: [unknown, unknown][] = Array.isArray(listed)
    ? listed.map((path: unknown) => [path, path])
    : Object.entries(isObject(listed) ? listed : { [String(name)]: listed });
  const commands = entries
    .filter(([, path]) => typeof path === "string")
    .map(([command, path]) => [posix.basename(inPackage(command)), inPackage(path)])
    .filter(([command, path]) => command && path && (bin || !command.startsWith(".")));
  return commands.length > 0 ? Object.fromEntries(commands) : undefined;
}
