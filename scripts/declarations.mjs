import { execFileSync } from "node:child_process";
import { cpSync, readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";

const ALL = "dist/all-types";

/** Writes the type declarations that the API's own refer to, and no others. */
export function writeDeclarations() {
  const tsc = join(dirname(createRequire(import.meta.url).resolve("typescript/package.json")), "bin", "tsc");
  const flags = ["--declaration", "--emitDeclarationOnly", "--noCheck", "--stripInternal", "--outDir", ALL];
  execFileSync(process.execPath, [tsc, ...flags], { stdio: "inherit" });

  const needed = new Set(["index.d.ts"]);
  for (const file of needed) {
    cpSync(join(ALL, file), join("dist/types", file));
    const imports = readFileSync(join(ALL, file), "utf8").matchAll(/(?:from |import\()"(\.[^"]*)"/g);
    for (const [, path] of imports) needed.add(join(dirname(file), `${path}.d.ts`));
  }
  rmSync(ALL, { recursive: true });
}
