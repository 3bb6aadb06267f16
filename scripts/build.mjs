import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { build } from "esbuild";
import { buildCli } from "./build-cli.mjs";

const require = createRequire(import.meta.url);

rmSync("dist", { recursive: true, force: true });
mkdirSync("dist");

const [inlined] = await Promise.all([
  buildCli(require("../package.json")),
  build({
    entryPoints: ["src/index.ts"],
    outfile: "dist/index.js",
    bundle: true,
    packages: "external",
    platform: "node",
    target: "node20",
  }),
]);
writeFileSync("dist/LICENSES.txt", inlined.map(licenseOf).join("\n\n"));

const tsc = join(dirname(require.resolve("typescript/package.json")), "bin", "tsc");
execFileSync(process.execPath, [tsc, "--declaration", "--emitDeclarationOnly", "--noCheck", "--outDir", "dist/types"], {
  stdio: "inherit",
});

function licenseOf(name) {
  const directory = join("node_modules", name);
  const file = readdirSync(directory).find((entry) => /^licen[cs]e/i.test(entry));
  return `This directory contains ${name}:\n\n${readFileSync(join(directory, file), "utf8")}`;
}
