// The files beside a manifest that hold the package's version too.
import { posix } from "node:path";
import { PropagateError } from "../errors";
import { parseObject } from "../files/json";
import { labelOf } from "../files/paths";
import { readText } from "../files/read";
import { MANIFEST_FILE, MANIFEST_KIND } from "../packages/manifest";
import { allEdits, type Edit } from "../plan/edits";
import type { Update } from "../plan/update";
import { compareVersions, parseVersion, plainVersion } from "../plan/version";
import type { UpdateView } from "./update-view";

const OWN_FILES = ["jsr.json", "jsr.jsonc", "deno.json", "deno.jsonc"];

/** The update's edits as the plan has them, and those of its version files. */
export function plannedEdits(update: UpdateView): Edit[] {
  return [...allEdits(update), ...versionFileEdits(update)];
}

/** Each of these files moves only if it had the package's old version. */
export function versionFileEdits(update: UpdateView): Edit[] {
  if (update.version === null || update.pkg.version === null || update.byBot) return [];
  const [from, to] = [plainVersion(update.pkg.version), plainVersion(update.version)];
  if (from === to) return [];
  const files = [...OWN_FILES.map((name) => `${update.pkg.directory}/${name}`), ...rootFilesOf(update)];
  return files
    .filter((file) =>
      [from, ...(update.batch.files.undoable.has(file) ? [to] : [])].includes(versionOfFile(update, file)),
    )
    .map((file) => ({ file, path: ["version"], from, to }));
}

/** Where one tag stands for a repository, so does the version at its root. Of several new ones, it takes the highest. */
function rootFilesOf(update: UpdateView): string[] {
  const { options, batch, graph } = update;
  const rootOf = ({ target: { repository, pkg } }: UpdateView): string | undefined =>
    pkg.workspace?.directory ?? (repository && labelOf(options.root, repository.root));
  const sharesTag = ({ habit }: UpdateView): boolean => habit?.sharesTag ?? false;
  const isGrouped = ({ pkg }: Update): boolean =>
    options.policy.lockstep?.some(({ members }) => members.includes(pkg.directory)) ?? false;
  const [root, to] = [rootOf(update), parseVersion(update.version)];
  if (root === undefined || !to || !(sharesTag(update) || isGrouped(update))) return [];
  const isHigher = (other: UpdateView): boolean =>
    other.pkg.version === update.pkg.version &&
    other.version !== update.version &&
    compareVersions(parseVersion(other.version) ?? to, to) > 0 &&
    sharesTag(other) &&
    rootOf(other) === root;
  if (batch.everyUpdate.some((other) => other.isActive && isHigher(other))) return [];

  // A root that is published, or has a new version in the plan, has a version of its own.
  const rootPackage = graph.nodes.find(({ pkg }) => pkg.directory === root)?.pkg;
  const hasOwnVersion =
    (rootPackage && !rootPackage.private && rootPackage.name !== null) ||
    (update.releaseOf(root)?.first.version ?? null) !== null;
  return [...(sharesTag(update) && !hasOwnVersion ? [MANIFEST_FILE] : []), "lerna.json"].map(
    (name) => `${root}/${name}`,
  );
}

/** Empty for a file that is missing, broken or without a version. */
function versionOfFile({ pathOf }: UpdateView, file: string): string {
  try {
    const { text = "{}" } = readText(pathOf(file), file, MANIFEST_KIND) ?? {};
    const { version } = parseObject(text, file, { ...MANIFEST_KIND, lenient: posix.basename(file) !== MANIFEST_FILE });
    return typeof version === "string" ? version : "";
  } catch (error) {
    if (error instanceof PropagateError) return "";
    throw error;
  }
}
