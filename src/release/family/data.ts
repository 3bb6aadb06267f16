// Other tools' files are read as data. One that is missing or broken says nothing.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { PropagateError } from "../../errors";
import { type JsonObject, parseObject } from "../../files/json";
import { readText, withoutMark } from "../../files/read";
import { parseYaml } from "../../files/yaml";
import { MANIFEST_KIND } from "../../packages/manifest";
import type { Home } from "./finding";

/** `file` is a JSON or YAML file within the home. */
export function readData({ path }: Home, file: string): JsonObject {
  try {
    const text = withoutMark(readText(join(path, file), file, MANIFEST_KIND)?.text ?? "{}");
    return /\.ya?ml$/.test(file) ? parseYaml(text, file) : parseObject(text, file, { ...MANIFEST_KIND, lenient: true });
  } catch (error) {
    if (error instanceof PropagateError) return {};
    throw error;
  }
}

export function yamlFilesIn({ path }: Home, directory: string): string[] {
  try {
    const names = readdirSync(join(path, directory)).filter((name) => /\.ya?ml$/.test(name));
    return names.sort().map((name) => `${directory}/${name}`);
  } catch {
    return [];
  }
}
