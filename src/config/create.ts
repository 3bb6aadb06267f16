import { join } from "node:path";
import { writeFile } from "../files/write";
import { printable } from "../text/printable";
import { FORMAT } from "./migrate";
import { CONFIG_FILE, FIRST_DEPTH } from "./read";
import type { Config, Strategy } from "./schema";

/** Items for one of the lists, under a comment on where they come from. */
export interface NotedEntry {
  readonly key: keyof Config;
  /** Under `packages`, each is a pair of a package and its settings. */
  readonly items: readonly unknown[];
  readonly comment: string;
  /** False writes the items as a comment too. */
  readonly isActive: boolean;
}

const WIDTH = 100;

/** Without entries, the file is plain JSON. */
export function createConfig(root: string, strategy?: Strategy, entries: readonly NotedEntry[] = []): void {
  const plain = Object.entries({ version: FORMAT, depth: FIRST_DEPTH, strategy }).flatMap(([key, value]) =>
    value === undefined ? [] : [`  "${key}": ${JSON.stringify(value)}`],
  );
  const lists = [...new Set(entries.map(({ key }) => key))].map((key) => {
    const [open, close] = key === "packages" ? "{}" : "[]";
    return [`  "${key}": ${open}`, ...entries.filter((entry) => entry.key === key).flatMap(linesOf), `  ${close}`].join(
      "\n",
    );
  });
  writeFile(join(root, CONFIG_FILE), `{\n${[...plain, ...lists].join(",\n")}\n}\n`);
}

/** Every item ends in a comma, so that any line can be uncommented or removed by itself. */
function linesOf({ key, items, comment, isActive }: NotedEntry): string[] {
  const lines = items.flatMap((item) => {
    if (key === "packages" && Array.isArray(item))
      return `${JSON.stringify(item[0])}: ${JSON.stringify(item[1], null, 1).replace(/\s+/g, " ")},`;
    const whole = JSON.stringify(item, null, 2);
    const short = Array.isArray(item) ? `[${item.map((one) => JSON.stringify(one)).join(", ")}]` : whole;
    return `${short.length <= WIDTH ? short : whole},`.split("\n");
  });
  return [`// ${comment}`, ...lines.map((line) => (isActive ? line : `// ${line}`))].map(
    (line) => `    ${printable(line)}`,
  );
}
