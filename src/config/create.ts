import { join } from "node:path";
import { writeFile } from "../files/write";
import { groupBy } from "../text/lists";
import { printable } from "../text/printable";
import { FORMAT } from "./migrate";
import { CONFIG_FILE, FIRST_DEPTH } from "./read";
import type { Config, Settings } from "./schema";

interface Note {
  /** Where the entry comes from. */
  readonly comment: string;
  /** False writes the entry as a comment too. */
  readonly isActive: boolean;
}

interface ListEntry extends Note {
  readonly list: keyof Config;
  readonly items: readonly unknown[];
}

interface SettingsEntry extends Note {
  readonly settings: Partial<Settings>;
  /** The package that they are for. Without one, they are for all. */
  readonly reference?: string;
}

export type NotedEntry = ListEntry | SettingsEntry;

const WIDTH = 100;

/** Without entries, the file is plain JSON. Every item ends in a comma, so that any line can be uncommented or removed. */
export function createConfig(
  root: string,
  { repositories = {}, ...chosen }: Partial<Config> = {},
  entries: readonly NotedEntry[] = [],
): void {
  const clones = membersOf(repositories).map((member, at, all) => (at < all.length - 1 ? `${member},` : member));
  const lists = entries.filter((entry) => "list" in entry);
  const settings = entries.filter((entry) => "settings" in entry);
  const byPackage = groupBy(settings, ({ reference }) => reference);
  const packages = [...byPackage].flatMap(([reference, own]) =>
    reference === undefined ? [] : packageLines(reference, own),
  );
  const members = [
    ...membersOf({ version: FORMAT, depth: FIRST_DEPTH, ...chosen }).map((member) => [member]),
    ...(clones.length > 0 ? [['"repositories": {', ...indented(clones), "}"]] : []),
    ...(byPackage.get(undefined) ?? []).map((entry) => noted(entry, [membersOf(entry.settings).join(", ")])),
    ...[...groupBy(lists, ({ list }) => list)].map(([key, own]) => [
      `"${key}": [`,
      ...indented(own.flatMap((entry) => noted(entry, entry.items.flatMap(itemLines)))),
      "]",
    ]),
    ...(packages.length > 0 ? [['"packages": {', ...indented(packages), "}"]] : []),
  ];
  const text = members.map((lines) => indented(lines).join("\n")).join(",\n");
  writeFile(join(root, CONFIG_FILE), `{\n${text}\n}\n`);
}

/** A package has one key, however many settings it gets. */
function packageLines(reference: string, entries: readonly SettingsEntry[]): string[] {
  const key = JSON.stringify(reference);
  const membersIn = ({ settings }: SettingsEntry): string => membersOf(settings).join(", ");
  if (entries.length === 1) return entries.flatMap((entry) => noted(entry, [`${key}: { ${membersIn(entry)} },`]));
  return [`${key}: {`, ...indented(entries.flatMap((entry) => noted(entry, [`${membersIn(entry)},`]))), "},"];
}

function itemLines(item: unknown): string[] {
  const whole = JSON.stringify(item, null, 2);
  const short = Array.isArray(item) ? `[${item.map((one) => JSON.stringify(one)).join(", ")}]` : whole;
  return `${short.length <= WIDTH ? short : whole},`.split("\n");
}

function membersOf(values: object): string[] {
  return Object.entries(values).flatMap(([key, value]) =>
    value === undefined ? [] : `${JSON.stringify(key)}: ${JSON.stringify(value)}`,
  );
}

function noted({ comment, isActive }: Note, lines: readonly string[]): string[] {
  return [`// ${comment}`, ...lines.map((line) => (isActive ? line : `// ${line}`))].map(printable);
}

function indented(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`);
}
