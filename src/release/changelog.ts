import { existsSync } from "node:fs";
import { join } from "node:path";
import { publishedChangeTest } from "../checks/packed-paths";
import { changelogNameIn, readChangelog, withRelease } from "../conventions/changelog-file";
import { hashOf } from "../files/hash";
import { MANIFEST_FILE } from "../packages/manifest";
import type { Update } from "../plan/update";
import { plainVersion } from "../plan/version";
import type { SaveInput } from "../steps/save";
import { printable } from "../text/printable";
import type { RunContext } from "./context";
import { movesOf } from "./save-edits";

/** The changelog that an update's save writes to, if any. */
export function changelogOf(run: RunContext, update: Update): SaveInput["changelog"] {
  const { settings, pkg } = run.targets.of(update.pkg);
  const { version } = update;
  if (update.byBot) return changesetOf(run, update);
  if (!settings.changelog || version === null) return undefined;
  const name = changelogNameIn(pkg.path, settings.changelog);
  const file = `${pkg.directory}/${name}`;
  const render = async (): Promise<Buffer | undefined> => {
    const notes = {
      version: plainVersion(version),
      subjects: await subjectsFor(run, update, name),
      moves: movesOf(run, update),
    };
    return withRelease(readChangelog(run.pathOf(file), file), notes);
  };
  return { file, render };
}

/** A bot writes the changelog itself. Where that is changesets, it releases only what a changeset names. */
function changesetOf(run: RunContext, update: Update): SaveInput["changelog"] {
  const { pkg, version } = update;
  const { scope, location } = run.targets.of(pkg);
  if (version === null || pkg.name === null || !existsSync(join(location.rootPath, ".changeset", "config.json")))
    return undefined;
  const text = `---\n${JSON.stringify(pkg.name)}: patch\n---\n\nUpdate ${printable([...new Set(movesOf(run, update))].join(", "))}.\n`;
  const file = `${scope}/.changeset/propagate-${hashOf(text).slice(0, 8)}.md`;
  return { file, render: async () => (existsSync(run.pathOf(file)) ? undefined : Buffer.from(text)) };
}

async function subjectsFor({ targets }: RunContext, update: Update, changelog: string): Promise<string[]> {
  const { pkg, manifest, repository } = targets.of(update.pkg);
  if (!repository) return [];
  const history = await targets.historyOf(repository);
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
