// Where the other versions of Node, npm and pnpm are, and the other programs that tests run. `npm run toolchains`
// installs them, once for all clones.
import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { PROJECT } from "./files.mjs";

/** The major versions that a sandbox can have. */
export const TOOLCHAINS = { node: [20, 24, 26], npm: [10, 11, 12], pnpm: [10, 11, 12] };

/** Programs from conda-forge that are no part of a sandbox, with their major versions. */
export const TOOLS = { gitea: [1], actionlint: [1], zsh: [5], fish: [4] };

/** Prereleases from npm, by major version. Each is exact, as the next one may behave differently. */
export const PRERELEASES = { verdaccio: { 9: "9.0.0-next-9.31" } };

const CACHE =
  process.env.PROPAGATE_TOOLCHAINS ||
  join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "propagate-toolchains");

const OUR_NODE = Number.parseInt(process.versions.node, 10);
const PNPM_IN_PROJECT = 10;

export const installDirectory = (program, major) => join(CACHE, `${program}-${major}`);

/** Gives `{ version, commands }`, with the path of each command by its name, or undefined if it is not installed. */
export function findProgram(program, major) {
  if (TOOLS[program]?.includes(major)) {
    const file = join(installDirectory(program, major), "bin", program);
    return existsSync(file) ? { version: String(major), commands: { [program]: file } } : undefined;
  }
  const exact = PRERELEASES[program]?.[major];
  if (!exact && !TOOLCHAINS[program]?.includes(major))
    throw new Error(`${program} ${major} is not one of the TOOLCHAINS.`);
  if (program === "node") {
    const node = major === OUR_NODE ? process.execPath : join(installDirectory(program, major), "bin", "node");
    return existsSync(node) ? { version: String(major), commands: { node } } : undefined;
  }
  const prefix = program === "pnpm" && major === PNPM_IN_PROJECT ? PROJECT : installDirectory(program, major);
  const directory = join(prefix, "node_modules", program);
  if (!existsSync(join(directory, "package.json"))) return undefined;
  const { version, bin } = JSON.parse(readFileSync(join(directory, "package.json"), "utf8"));
  if (exact && version !== exact) return undefined;
  const commands = Object.entries(bin).map(([name, file]) => [name, join(directory, file)]);
  return { version, commands: Object.fromEntries(commands) };
}

/** The system's own, else the one that `npm run toolchains` has installed, else undefined. */
export function findSshKeygen() {
  return ["/usr/bin", join(installDirectory("openssh", "any"), "bin")]
    .map((directory) => join(directory, "ssh-keygen"))
    .find((file) => existsSync(file));
}

/** The programs of a toolchain that are not installed, such as `["node 26"]`. */
export function missingPrograms(toolchain) {
  return programsOf(toolchain)
    .filter(([program, major]) => !findProgram(program, major))
    .map((pair) => pair.join(" "));
}

/** Turns `{ node: 24, npm: 12 }` into the result of `findProgram` for each key, and for pnpm always. */
export function resolveToolchain(toolchain) {
  const missing = missingPrograms(toolchain);
  if (missing.length > 0) throw new Error(`Not installed: ${missing.join(", ")}. Run \`npm run toolchains\`.`);
  return Object.fromEntries(programsOf(toolchain).map(([program, major]) => [program, findProgram(program, major)]));
}

/** npm 12, pnpm 11 and Verdaccio 9 do not run on Node 20, so they bring Node 24 unless the toolchain names one. */
function programsOf({ node, npm, pnpm = PNPM_IN_PROJECT, verdaccio } = {}) {
  const needsNewerNode = OUR_NODE < 24 && (npm === 12 || pnpm === 11 || verdaccio === 9);
  const majors = { node: node ?? (needsNewerNode ? 24 : undefined), npm, pnpm, verdaccio };
  return Object.entries(majors).filter(([, major]) => major);
}
