// Other tools' files are read as data. One that is missing or broken says nothing.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { PropagateError } from "../errors";
import { type JsonObject, parseObject } from "../files/json";
import { readText, withoutMark } from "../files/read";
import { parseYaml } from "../files/yaml";
import { MANIFEST_KIND } from "../packages/manifest";
import type { Home } from "./finding";

/** `file` is a JSON or YAML file within the home. One without an extension may be either. */
export function readData(home: Home, file: string): JsonObject {
  const text = readSource(home, file) || "{}";
  const isYaml = /\.ya?ml$/.test(file) || (!file.endsWith(".json") && !/^\s*[{/]/.test(text));
  return orElse({}, () =>
    isYaml ? parseYaml(text, file) : parseObject(text, file, { ...MANIFEST_KIND, lenient: true }),
  );
}

export function readSource({ path }: Pick<Home, "path">, file: string): string {
  return orElse("", () => withoutMark(readText(join(path, file), file, MANIFEST_KIND)?.text ?? ""));
}

export function yamlFilesIn({ path }: Home, directory: string): string[] {
  try {
    const names = readdirSync(join(path, directory)).filter((name) => /\.ya?ml$/.test(name));
    return names.sort().map((name) => `${directory}/${name}`);
  } catch {
    return [];
  }
}

function orElse<T>(nothing: T, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (error instanceof PropagateError) return nothing;
    throw error;
  }
}
