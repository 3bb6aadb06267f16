import { writeFileSync } from "node:fs";
import { build } from "esbuild";

/** Writes the JSON schema of `.propagaterc`, from the code that checks that file. */
export async function writeSchema() {
  const { outputFiles } = await build({
    entryPoints: ["src/config/json-schema.ts"],
    bundle: true,
    write: false,
    platform: "node",
    format: "esm",
    mainFields: ["module", "main"],
  });
  const { jsonSchema } = await import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);
  writeFileSync("propagaterc.schema.json", `${JSON.stringify(jsonSchema(), null, 2)}\n`);
}
