import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { build } from "esbuild";

const require = createRequire(import.meta.url);
const { version, dependencies } = require("../package.json");

/** What a dry run loads. One CommonJS file starts several times faster than these packages do apart. */
const INLINED = ["commander", "jsonc-parser", "picocolors", "semver"];

const common = { bundle: true, platform: "node", target: "node20", format: "cjs", mainFields: ["module", "main"] };

await Promise.all([
  build({ ...common, entryPoints: ["src/index.ts"], outfile: "dist/index.js", packages: "external" }),
  build({
    ...common,
    entryPoints: ["src/cli/main.ts"],
    outfile: "dist/cli.js",
    external: Object.keys(dependencies).filter((name) => !INLINED.includes(name)),
    define: { PROPAGATE_VERSION: JSON.stringify(version) },
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 200,
  }),
]);

writeFileSync("dist/LICENSES.txt", INLINED.map(licenseOf).join("\n\n"));

const tsc = join(dirname(require.resolve("typescript/package.json")), "bin", "tsc");
execFileSync(process.execPath, [tsc, "--declaration", "--emitDeclarationOnly", "--noCheck", "--outDir", "dist/types"], {
  stdio: "inherit",
});

function licenseOf(name) {
  const file = name === "jsonc-parser" ? "LICENSE.md" : "LICENSE";
  return `cli.js contains ${name}:\n\n${readFileSync(join("node_modules", name, file), "utf8")}`;
}
