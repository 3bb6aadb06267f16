import type { Settings } from "../config/schema";
import { PropagateError } from "../errors";
import { isObject, type JsonObject } from "../files/json";
import type { ManagerName } from "../packages/manager";
import { detectManager } from "../packages/manager";
import { type Package, wholeManifest } from "../packages/package";
import type { Project } from "../packages/project";
import { isOff, settingsResolver } from "../packages/settings";
import { buildGraph, type Graph, type Identity, type Node } from "../plan/relations";
import type { Update } from "../plan/update";
import { plainVersion } from "../plan/version";
import { publishesPackOf, publishIn, runsManager } from "../tools/command-line";
import type { Site } from "../tools/managers";
import type { Host } from "../tools/process";
import type { Viewpoint } from "../tools/registry";
import { findRepositories, type Repository } from "../tools/repositories";
import type { Variables } from "../tools/shell";
import type { Subject } from "./events";

/** A package on this machine: where it is, and how it is configured now. */
export interface Place {
  readonly pkg: Package;
  /** As it was when the run began. */
  readonly manifest: JsonObject;
  readonly graph: Graph;
  readonly node: Node;
  readonly settings: Settings;
  readonly site: Site;
  readonly repository: Repository | undefined;
}

/** Looks up the places of a project's packages by directory. */
export function placeFinder(project: Project, host: Host): (pkg: Pick<Identity, "directory">) => Place {
  const graph = buildGraph(project.packages);
  const nodes = new Map(graph.nodes.map((node) => [node.pkg.directory, node]));
  const settingsOf = settingsResolver(project);
  const repositories = findRepositories(project.packages, host);
  const places = new Map<string, Place>();
  return ({ directory }) => {
    const known = places.get(directory);
    if (known) return known;
    const node = nodes.get(directory);
    if (!node) {
      const message = `${directory} is part of the run, but the scan no longer finds it.`;
      throw new PropagateError("manifest-changed", message, "Put it back, or undo the change to the configuration.");
    }
    const { pkg } = node;
    const manifest = wholeManifest(pkg);
    const manager = pkg.workspace?.manager ?? detectManager(pkg.path, manifest.packageManager);
    const site = { manager, path: pkg.path, rootPath: pkg.workspace?.path ?? pkg.path };
    const place = { pkg, manifest, graph, node, site, settings: settingsOf(pkg), repository: repositories.get(pkg) };
    places.set(directory, place);
    return place;
  };
}

/** The package manager that publishes a package, if one does, and its view of the registry. */
export function publisherOf({
  manifest,
  settings,
  site,
}: Place): { manager: ManagerName; view: Viewpoint; tag: string | undefined } | undefined {
  const { publish } = settings.shellCommands;
  const written =
    publish === undefined ? { manager: site.manager, registry: undefined, tag: undefined } : publishIn(publish);
  if (!written) return undefined;
  const { manager, registry, tag } = written;
  const publishConfig = isObject(manifest.publishConfig) ? manifest.publishConfig : {};
  return { manager, tag, view: { site: { ...site, manager }, publish: { publishConfig, registry } } };
}

/** The manager whose tarball is published, if that is known: a custom command may have one pack and another upload. */
export function packingManager(place: Place): ManagerName | undefined {
  const { manager } = place.site;
  return publishesPackOf(place.settings.shellCommands.publish ?? "", manager) ? manager : publisherOf(place)?.manager;
}

/** The built-in poll is skipped where no package manager would come to ask the registry. */
export function polls({ settings }: Place): boolean {
  const { poll, install, publish } = settings.shellCommands;
  if (poll !== undefined) return !isOff(poll);
  return [install, publish].some((command) => command === undefined || runsManager(command));
}

export function subjectOf({ pkg, followUp }: Update): Subject {
  return { directory: pkg.directory, name: pkg.name, followUp };
}

/** The subject of a step that these updates of one batch share. */
export function sharedSubject(updates: readonly [Update, ...Update[]], { pkg }: Place): Subject {
  if (updates.length === 1 || !pkg.workspace) return subjectOf(updates[0]);
  return { directory: pkg.workspace.directory, name: null, followUp: updates.every(({ followUp }) => followUp) };
}

/** `present` is the version in the manifest for an update that has none of its own, such as a follow-up. */
export function variablesOf({ pkg, version }: Update, directory: string, present = pkg.version): Variables {
  const previousVersion = plainVersion((version === null ? present : pkg.version) ?? "");
  return {
    name: pkg.name ?? "",
    version: version === null ? previousVersion : plainVersion(version),
    previousVersion,
    directory,
  };
}
