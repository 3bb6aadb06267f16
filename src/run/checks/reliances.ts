import type { JsonObject } from "../../files/json";
import { ManifestReader } from "../../packages/entries";
import { readManifest, versionIn } from "../../packages/manifest";
import { tablesAt } from "../../packages/package";
import { readWorkspace } from "../../packages/workspace";
import { isDev, type Relation, relationsOf } from "../../plan/relations";
import { parseSpecifier, publishedAs } from "../../plan/specifier";
import type { Change, Update } from "../../plan/update";
import { plainVersion } from "../../plan/version";
import { plannedVersion, type Run } from "../context";

/** A runtime range on a scanned package, as it will be published. */
export interface Reliance {
  readonly relation: Relation;
  readonly name: string;
  readonly range: string;
}

/** What an update will rely on, if all goes as planned. */
export function plannedReliances(run: Run, update: Update): Reliance[] {
  const { node, manifest } = run.placeOf(update.pkg);
  return node.uses
    .filter((relation) => mustBeInstalled(relation, manifest))
    .map((relation) => {
      const { specifier, target, key } = relation;
      const change = changeOf(update, relation);
      if (specifier.kind !== "bare") {
        return {
          relation,
          name: specifier.name,
          range: change ? (parseSpecifier(key, change.to)?.range ?? "") : specifier.range,
        };
      }
      const id = run.progress.releaseOf(target.pkg.directory);
      const isNew = id !== undefined && (change !== undefined || run.progress.isSaved(id));
      const version = isNew ? plannedVersion(run, target.pkg.directory) : plainVersion(target.pkg.version ?? "");
      return { relation, name: specifier.name, range: publishedAs(specifier, version) };
    });
}

/** What it would rely on if it were packed now: its manifest, its catalog and its siblings may all have been edited. */
export function presentReliances(run: Run, update: Update): Reliance[] {
  const { graph, node, pkg } = run.placeOf(update.pkg);
  const read = ({ path, directory }: { path: string; directory: string }): JsonObject =>
    readManifest(path, directory) ?? {};
  const { manifest, entries } = new ManifestReader().digestOf(read(pkg));
  const workspace =
    pkg.workspace && readWorkspace(pkg.workspace.path, pkg.workspace.directory, read(pkg.workspace))?.workspace;
  return relationsOf(graph, node, { entries, workspace })
    .filter((relation) => mustBeInstalled(relation, manifest))
    .map((relation) => {
      const { specifier, target } = relation;
      const range =
        specifier.kind === "bare"
          ? publishedAs(specifier, plainVersion(versionIn(read(target.pkg)) ?? ""))
          : specifier.range;
      return { relation, name: specifier.name, range };
    });
}

export function changeOf({ changes }: Update, { field, key }: Relation): Change | undefined {
  return changes.find((change) => change.field === field && change.key === key);
}

function mustBeInstalled(relation: Relation, manifest: JsonObject): boolean {
  const { field, key } = relation;
  const isOptionalPeer =
    field === "peerDependencies" && tablesAt(manifest, "", "peerDependenciesMeta", key)[0]?.entries.optional === true;
  const bundled = manifest.bundleDependencies ?? manifest.bundledDependencies;
  const isBundled = bundled === true || (Array.isArray(bundled) && bundled.includes(key));
  return !isDev(relation) && !isOptionalPeer && !isBundled;
}
