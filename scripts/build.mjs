import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { bundle } from "./bundle.mjs";
import { writeDeclarations } from "./declarations.mjs";

const manifestIn = (directory) => JSON.parse(readFileSync(join(directory, "package.json"), "utf8"));

rmSync("dist", { recursive: true, force: true });
const bundled = await bundle(manifestIn(".").version);
writeFileSync("dist/LICENSES.txt", bundled.map(licenseOf).join("\n\n"));
writeDeclarations();
// V8 refuses compiled code that was made under other flags, such as those of NODE_OPTIONS.
execFileSync(process.execPath, ["scripts/warm.cjs"], {
  env: { ...process.env, NODE_OPTIONS: "" },
  stdio: ["ignore", "ignore", "inherit"],
});

function licenseOf(directory) {
  const { name, version, license } = manifestIn(directory);
  const file = readdirSync(directory).find((entry) => /^licen[cs]e/i.test(entry));
  return `This directory contains ${name} ${version}:\n\n${file ? readFileSync(join(directory, file), "utf8") : license}`;
}
