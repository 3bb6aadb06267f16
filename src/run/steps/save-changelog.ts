import { readdirSync } from "node:fs";
import { encode, readText } from "../../files/read";
import { MANIFEST_KIND } from "../../packages/manifest";
import type { Update } from "../../plan/update";
import { plainVersion } from "../../plan/version";
import { sinceLastRelease } from "../../tools/history";
import { addEntry } from "../changelog";
import { plannedVersion, type Run } from "../context";
import { inRoot } from "../edits";
import { RELEASE_SUBJECT } from "./commit-message";
import { writtenChanges } from "./save-edits";

const FILE = "CHANGELOG.md";

/** Relative to the root. One that is spelled in another case counts: a second would collide with it on some disks. */
export function changelogOf(run: Run, { pkg }: Update): string {
  const names = readdirSync(run.placeOf(pkg).pkg.path).filter((name) => name.toLowerCase() === FILE.toLowerCase());
  return `${pkg.directory}/${names.sort()[0] ?? FILE}`;
}

/** The changelog with this release in it; nothing when it has that already. */
export async function newChangelog(run: Run, update: Update, file: string): Promise<[string, Buffer][]> {
  const { pkg, repository } = run.placeOf(update.pkg);
  const version = update.version ?? "";
  const pending = version === update.pkg.version ? version : undefined;
  const history = repository && (await sinceLastRelease(repository, pkg, { family: run.family, pending }));
  // A sibling's release commit shows in a package's history when it moved a range there.
  const subjects = history?.subjects.filter((subject) => subject !== "" && !subject.startsWith(RELEASE_SUBJECT)) ?? [];
  const moved = writtenChanges(run, update).map(
    (change) => `Update ${change.package} to ${plannedVersion(run, change.target)}`,
  );
  const items = [...new Set([...subjects, ...moved])];

  const present = readText(inRoot(run.project.root)(file), file, { ...MANIFEST_KIND, noun: "a changelog" });
  const { text = "", encoding = "utf8" } = present ?? {};
  // The code page of a file that is not UTF-8 is unknown, so only ASCII can be added to it.
  const spell = (item: string): string => (encoding === "latin1" ? item.replace(/[^\x20-\x7e]/g, "?") : item);
  const date = new Date().toLocaleDateString("sv");
  const entry = { version: plainVersion(version), date, items: items.length > 0 ? items.map(spell) : ["New release"] };
  const changed = addEntry(text, entry);
  return changed === text ? [] : [[file, encode({ text: changed, encoding })]];
}
