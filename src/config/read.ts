import { existsSync } from "node:fs";
import { join } from "node:path";
import { type JsonKind, parseObject } from "../files/json";
import { ancestorsOf } from "../files/paths";
import { MEGABYTE, readText } from "../files/read";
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
  return parseConfig(readText(path, path, CONFIG_KIND)?.text ?? "", path);
}

export function parseConfig(text: string, label: string): ReadConfig {
  const warnings: string[] = [];
  const { $schema: _forEditors, ...values } = migrate(parseObject(text, label, CONFIG_KIND), label);
  return { config: toConfig(values, label, warnings), warnings };
}
