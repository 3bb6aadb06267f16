// The files beside a manifest that hold the package's version too.
import { posix } from "node:path";
import { PropagateError } from "../errors";
import { parseObject } from "../files/json";
import { labelOf } from "../files/paths";
import { readText } from "../files/read";
import { MANIFEST_FILE, MANIFEST_KIND } from "../packages/manifest";
import type { Edit } from "../plan/edits";
import { allEdits } from "../plan/edits";
import type { Update } from "../plan/update";
import { compareVersions, parseVersion, plainVersion } from "../plan/version";
import type { RunContext } from "./context";

const OWN_FILES = ["jsr.json", "jsr.jsonc", "deno.json", "deno.jsonc"];

/** The update's edits as the plan has them, and those of its version files. */
export function plannedEdits(run: RunContext, update: Update): Edit[] {
  return [...allEdits(update), ...versionFileEdits(run, update)];
}

/** Each of these files moves only if it had the package's old version. */
export function versionFileEdits(run: RunContext, update: Update): Edit[] {
  if (update.version === null || update.pkg.version === null || update.byBot) return [];
  const [from, to] = [plainVersion(update.pkg.version), plainVersion(update.version)];
  if (from === to) return [];
  const files = [...OWN_FILES.map((name) => `${update.pkg.directory}/${name}`), ...rootFilesOf(run, update)];
  return files
    .filter((file) => [from, ...(run.state.touches.has(file) ? [to] : [])].includes(versionOfFile(run, file)))
    .map((file) => ({ file, path: ["version"], from, to }));
}

/** Where one tag stands for a repository, so does the version at its root. Of several new ones, it takes the highest. */
function rootFilesOf({ state, targets, project }: RunContext, update: Update): string[] {
  const { habits, policy } = state.header;
  const rootOf = ({ pkg }: Update): string | undefined => {
    const { repository, pkg: scanned } = targets.of(pkg);
    return scanned.workspace?.directory ?? (repository && labelOf(project.root, repository.root));
  };
  const sharesTag = ({ pkg }: Update): boolean => habits?.[pkg.directory]?.sharesTag ?? false;
  const isGrouped = ({ pkg }: Update): boolean =>
    policy.lockstep?.some(({ members }) => members.includes(pkg.directory)) ?? false;
  const [root, to] = [rootOf(update), parseVersion(update.version)];
  if (root === undefined || !to || !(sharesTag(update) || isGrouped(update))) return [];
  const isHigher = (other: Update): boolean =>
    other.pkg.version === update.pkg.version &&
    other.version !== update.version &&
    compareVersions(parseVersion(other.version) ?? to, to) > 0 &&
    sharesTag(other) &&
    rootOf(other) === root;
  if (state.updates.some((other) => state.active(other.id) && isHigher(other))) return [];

  // A root that is published, or has a new version in the plan, has a version of its own.
  const rootPackage = project.packages.find(({ directory }) => directory === root);
  const hasOwnVersion =
    (rootPackage && !rootPackage.private && rootPackage.name !== null) ||
    state.header.updates.some(({ pkg, version }) => pkg.directory === root && version !== null);
  return [...(sharesTag(update) && !hasOwnVersion ? [MANIFEST_FILE] : []), "lerna.json"].map(
    (name) => `${root}/${name}`,
  );
}

/** Empty for a file that is missing, broken or without a version. */
function versionOfFile({ pathOf }: RunContext, file: string): string {
  try {
    const { text = "{}" } = readText(pathOf(file), file, MANIFEST_KIND) ?? {};
    const { version } = parseObject(text, file, { ...MANIFEST_KIND, lenient: posix.basename(file) !== MANIFEST_FILE });
    return typeof version === "string" ? version : "";
  } catch (error) {
    if (error instanceof PropagateError) return "";
    throw error;
  }
}
