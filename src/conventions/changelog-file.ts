import { readdirSync } from "node:fs";
import { encode, readText, type TextFile } from "../files/read";
import { MANIFEST_KIND } from "../packages/manifest";
import { addEntry } from "./changelog";
import { today } from "./subject";

const FILE = "CHANGELOG.md";
/** Where a package has several, the earliest counts. */
const NAMES = ["changelog", "history", "changes", "releases", "release-notes", "news"].flatMap((name) =>
  [".md", ".markdown", ".txt", ""].map((extension) => name + extension),
);

export interface ReleaseNotes {
  readonly version: string;
  /** Of the commits since the last release. */
  readonly subjects: readonly string[];
  /** The dependencies that it takes, each as in `core to 1.0.1`. */
  readonly moves: readonly string[];
}

/** The changelog that the package keeps, or the one that is configured. Either may be in another case on disk. */
export function changelogNameIn(directory: string, configured: string | true): string {
  const files = readdirSync(directory, { withFileTypes: true }).filter((entry) => !entry.isDirectory());
  const names = files.map(({ name }) => name).sort();
  const given = configured === true ? undefined : configured.replaceAll("\\", "/").replace(/^\.\//, "");
  if (given !== undefined && names.includes(given)) return given;
  const wanted = given === undefined ? NAMES : [given.toLowerCase()];
  return wanted.flatMap((known) => names.filter((name) => name.toLowerCase() === known))[0] ?? given ?? FILE;
}

export function isChangelogName(name: string): boolean {
  return NAMES.includes(name.toLowerCase());
}

/** Throws for one that is too large or cannot be read. */
export function readChangelog(path: string, label: string): TextFile {
  return readText(path, label, { ...MANIFEST_KIND, noun: "a changelog" }) ?? { text: "", encoding: "utf8" };
}

/** The changelog with this release in it; nothing when it has that already. */
export function withRelease(
  { text, encoding }: TextFile,
  { version, subjects, moves }: ReleaseNotes,
): Buffer | undefined {
  // The code page of a file that is not UTF-8 is unknown, so only ASCII can be added to it.
  const spell = (item: string): string => (encoding === "latin1" ? item.replace(/[^\x20-\x7e]/g, "?") : item);
  const changed = addEntry(text, {
    version,
    date: today(),
    subjects: [...new Set(subjects)].filter(Boolean).map(spell),
    items: [...new Set(moves)].map((move) => spell(`Update ${move}`)),
  });
  return changed === text ? undefined : encode({ text: changed, encoding });
}
