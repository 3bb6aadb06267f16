import { existsSync } from "node:fs";
import { join } from "node:path";
import { changelogNameIn, readChangelog, withRelease } from "../conventions/changelog-file";
import { publishedChangeTest } from "../conventions/packed-paths";
import { hashOf } from "../files/hash";
import { MANIFEST_FILE } from "../packages/manifest";
import { plainVersion } from "../plan/version";
import { printable } from "../text/printable";
import { movesOf } from "./save-edits";
import type { UpdateView } from "./update-view";

export interface ChangelogSave {
  readonly file: string;
  /** Makes the file's new content: nothing when it has the entry already. */
  readonly render: () => Promise<Buffer | undefined>;
}

/** The changelog that an update's save writes to, if any. */
export function changelogOf(update: UpdateView): ChangelogSave | undefined {
  const { settings, pkg } = update.target;
  const { version } = update;
  if (update.byBot) return changesetOf(update);
  if (!settings.changelog || version === null) return undefined;
  const name = changelogNameIn(pkg.path, settings.changelog);
  const file = `${pkg.directory}/${name}`;
  const render = async (): Promise<Buffer | undefined> => {
    const notes = {
      version: plainVersion(version),
      subjects: await subjectsFor(update, name),
      moves: movesOf(update),
    };
    return withRelease(readChangelog(update.pathOf(file), file), notes);
  };
  return { file, render };
}

/** A bot writes the changelog itself. Where that is changesets, it releases only what a changeset names. */
function changesetOf(update: UpdateView): ChangelogSave | undefined {
  const { pkg, version } = update;
  const { scope, location } = update.target;
  if (version === null || pkg.name === null || !existsSync(join(location.rootPath, ".changeset", "config.json")))
    return undefined;
  const text = `---\n${JSON.stringify(pkg.name)}: patch\n---\n\nUpdate ${printable([...new Set(movesOf(update))].join(", "))}.\n`;
  const file = `${scope}/.changeset/propagate-${hashOf(text).slice(0, 8)}.md`;
  return { file, render: async () => (existsSync(update.pathOf(file)) ? undefined : Buffer.from(text)) };
}

async function subjectsFor(update: UpdateView, changelog: string): Promise<string[]> {
  const { pkg, manifest, repository } = update.target;
  if (!repository) return [];
  const history = await update.history();
  const { commits } = await history.of(
    pkg,
    update.version === update.pkg.version ? (update.version ?? undefined) : undefined,
  );
  const changesPublished = publishedChangeTest(manifest);
  const standing = commits.filter(({ isCancelled }) => !isCancelled);
  const subjects = standing.map(async (one) => {
    const files = one.files.filter((file) => file !== changelog);
    // A sibling's release shows in a package's history when it moved a range there.
    const isRelease = files.every((file) => file === MANIFEST_FILE) && (await history.isRelease(one.commit));
    return !isRelease && changesPublished({ ...one, files }) ? [one.commit.subject] : [];
  });
  return (await Promise.all(subjects)).flat();
}
