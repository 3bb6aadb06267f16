import { existsSync } from "node:fs";
import { join } from "node:path";
import { PropagateError } from "../errors";
import { type JsonKind, parseObject } from "../files/json";
import { ancestorsOf } from "../files/paths";
import { MEGABYTE, readText } from "../files/read";
import { jsonc } from "../libraries";
import { migrate } from "./migrate";
import { type Config, toConfig } from "./schema";

export const CONFIG_FILE = ".propagaterc";

/** How deep to scan where there is no configuration yet, and what a new one says. */
export const FIRST_DEPTH = 3;

export const CONFIG_KIND: JsonKind = {
  code: "invalid-config",
  limit: MEGABYTE,
  noun: "a configuration",
  lenient: true,
  matters: () => true,
};

export interface ReadConfig {
  readonly config: Config;
  readonly warnings: readonly string[];
}

export function findConfigRoot(cwd: string): string | undefined {
  return ancestorsOf(cwd).find((directory) => existsSync(join(directory, CONFIG_FILE)));
}

export function readConfig(root: string): ReadConfig {
  const path = join(root, CONFIG_FILE);
  const { text, encoding } = readText(path, path, CONFIG_KIND) ?? { text: "" };
  // The bytes do not tell which code page they are in. In a comment that does not matter.
  const [doubtful] = encoding === "latin1" ? nonAsciiStrings(text) : [];
  if (doubtful) {
    const message = `${path}:${doubtful.line}: ${doubtful.source.slice(0, 60)} is not valid UTF-8.`;
    throw new PropagateError("invalid-config", message, "Save the file as UTF-8.");
  }
  return parseConfig(text, path);
}

export function parseConfig(text: string, label: string): ReadConfig {
  const warnings: string[] = [];
  const { $schema: _forEditors, ...values } = migrate(parseObject(text, label, CONFIG_KIND), label);
  return { config: toConfig(values, label, warnings), warnings };
}

export function nonAsciiStrings(text: string): { offset: number; line: number; source: string }[] {
  const scanner = jsonc().createScanner(text, true);
  const found = [];
  for (scanner.scan(); scanner.getTokenOffset() < text.length; scanner.scan()) {
    const offset = scanner.getTokenOffset();
    const source = text.slice(offset, scanner.getPosition());
    if (/^".*[^ -~]/s.test(source)) found.push({ offset, line: scanner.getTokenStartLine() + 1, source });
  }
  return found;
}
