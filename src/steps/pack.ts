import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PropagateError } from "../errors";
import type { Packing } from "../managers/pack";
import { MANIFEST_FILE } from "../packages/manifest";
import { readOutline, readTarballAt, type Tarball, withVersion } from "../registry/tarball";
import { describeCommand, type Variables, withVariables } from "../system/shell";
import { execOrFail, type Step } from "./step";

export interface PackInput {
  readonly commands: Packing["commands"];
  /** The directory that the commands leave the tarball in. */
  readonly destination: string;
  readonly variables: Variables;
  /** For a package that a bot versions: what its dependents are to install it as. */
  readonly asVersion: string | undefined;
}

export interface PackOutput {
  /** Its name in the destination. */
  readonly file: string;
  readonly path: string;
  readonly tarball: Tarball;
}

/** Makes the tarball, with the scripts that a publish runs ahead of its upload. */
export const pack: Step<PackInput, PackOutput> = {
  describe: ({ commands }) =>
    commands
      .map(({ command }) => describeCommand({ ...command, args: command.args.filter((arg) => !arg.startsWith("-")) }))
      .join(", "),

  async run({ commands, destination, variables, asVersion }, tools) {
    rmSync(destination, { recursive: true, force: true });
    mkdirSync(destination, { recursive: true });
    for (const { command, cwd } of commands) {
      if (!existsSync(join(cwd, MANIFEST_FILE))) throw noManifest(cwd);
      await execOrFail(tools, withVariables(command, variables), { cwd });
    }
    const [file] = readdirSync(destination);
    if (file === undefined) throw noTarball();
    const path = join(destination, file);
    if (asVersion !== undefined && (await readOutline(path)))
      writeFileSync(path, withVersion(readFileSync(path), asVersion));
    const tarball = await readTarballAt(path);
    if (!tarball) throw noTarball();
    return { file, path, tarball };
  },
};

function noManifest(directory: string): PropagateError {
  return new PropagateError(
    "step-failed",
    `There is no ${MANIFEST_FILE} to pack in ${directory}.`,
    'Have "build" or "prepack" write one there, or correct "publishDirectory" or "publishConfig.directory".',
  );
}

function noTarball(): PropagateError {
  return new PropagateError("step-failed", "It left no tarball with a manifest.", "Run that command in the package.");
}
