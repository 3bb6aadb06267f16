// Installs what the wide tests need, and fails if one cannot be had: versions of Node, npm and pnpm, and some other programs.
import { spawnSync } from "node:child_process";
import { rmSync } from "node:fs";
import {
  findProgram,
  findSshKeygen,
  installDirectory,
  PRERELEASES,
  TOOLCHAINS,
  TOOLS,
} from "../test/support/toolchains.mjs";

const prereleases = Object.entries(PRERELEASES).map(([program, exact]) => [program, Object.keys(exact).map(Number)]);

for (const [program, majors] of [...Object.entries({ ...TOOLCHAINS, ...TOOLS }), ...prereleases]) {
  for (const major of majors) {
    const failure = findProgram(program, major) ? undefined : install(program, major);
    console.log(`${program} ${major}: ${failure ?? findProgram(program, major).commands[program]}`);
    if (failure) process.exitCode = 1;
  }
}

if (!findSshKeygen()) {
  const prefix = installDirectory("openssh", "any");
  spawnSync("micromamba", ["create", "--yes", "--quiet", "--prefix", prefix, "-c", "conda-forge", "openssh"], {
    stdio: "inherit",
  });
}
console.log(`ssh-keygen: ${findSshKeygen() ?? "missing, as micromamba could not install openssh"}`);
if (!findSshKeygen()) process.exitCode = 1;

/** Returns what went wrong, if anything did. */
function install(program, major) {
  const directory = installDirectory(program, major);
  const condaName = program === "node" ? "nodejs" : TOOLS[program] && program;
  const specifier = `${program}@${PRERELEASES[program]?.[major] ?? major}`;
  const [command, ...args] = condaName
    ? ["micromamba", "create", "--yes", "--quiet", "--prefix", directory, "-c", "conda-forge", `${condaName}=${major}`]
    : ["npm", "install", "--prefix", directory, "--no-audit", "--no-fund", "--loglevel=error", specifier];
  const { status, error } = spawnSync(command, args, { stdio: "inherit" });
  if (status === 0 && findProgram(program, major)) return undefined;

  rmSync(directory, { recursive: true, force: true });
  return error ? `missing, as ${command} could not be started (${error.code})` : `missing, as ${command} failed`;
}
