import { existsSync } from "node:fs";
import { join } from "node:path";
import { PropagateError } from "../errors";
import { type JsonKind, parseObject } from "../files/json";
import { nonAsciiStrings } from "../files/jsonc";
import { ancestorsOf } from "../files/paths";
import { MEGABYTE, readText } from "../files/read";
import { toConfig } from "./keys";
import { migrate } from "./migrate";
import type { Config } from "./schema";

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
  // The code page cannot be determined, so such bytes are refused in a string. In a comment they do no harm.
  const [undecodable] = encoding === "latin1" ? nonAsciiStrings(text) : [];
  if (undecodable) {
    const message = `${path}:${undecodable.line}: ${undecodable.source.slice(0, 60)} is not valid UTF-8.`;
    throw new PropagateError("invalid-config", message, "Save the file as UTF-8.");
  }
  return parseConfig(text, path);
}

export function parseConfig(text: string, label: string): ReadConfig {
  const warnings: string[] = [];
  const { $schema: _forEditors, ...values } = migrate(parseObject(text, label, CONFIG_KIND), label);
  return { config: toConfig(values, label, warnings), warnings };
}
