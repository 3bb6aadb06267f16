import { PropagateError } from "../errors";
import { DEPENDENCY_FIELDS, type DependencyField, MANIFEST_FILE, wrongType } from "../packages/manifest";
import { isPublishable, type Package, type Table } from "../packages/package";
import { admits, isOpen } from "./range";
import { parseSpecifier, type Specifier } from "./specifier";
import { parseVersion, type Version } from "./version";

export type Identity = Pick<Package, "directory" | "name" | "version" | "private">;

export interface Node<P extends Identity = Package> {
  /** Its position in the graph's list, which is sorted by directory. */
  readonly id: number;
  readonly pkg: P;
  readonly version: Version | undefined;
  readonly uses: Relation<P>[];
  readonly usedBy: Relation<P>[];
}

/** One entry of a manifest that names another scanned package. */
export interface Relation<P extends Identity = Package> {
  /** Counted from 0 through the graph. */
  readonly id: number;
  readonly dependent: Node<P>;
  readonly target: Node<P>;
  readonly field: DependencyField;
  readonly key: string;
  /** The value that a plan may rewrite: the manifest's own, or the catalog entry that it points to. */
  readonly text: string;
  readonly specifier: Specifier;
  readonly catalog: Table | undefined;
  /** Whether the range must never narrow: it is a peer's, or a catalog entry that some peer uses. */
  peerRule: boolean;
  /** Whether it resolves to the sibling on disk as soon as its range admits that sibling. */
  readonly linkable: boolean;
}

export interface Web<P extends Identity> {
  readonly nodes: readonly Node<P>[];
  /** How many there are. */
  readonly relations: number;
}

export interface Graph extends Web<Package> {
  readonly byName: ReadonlyMap<string, readonly Node[]>;
}

const LOWER_A = 0x61;

export function toNode<P extends Identity>(pkg: P, id: number): Node<P> {
  return { id, pkg, version: parseVersion(pkg.version), uses: [], usedBy: [] };
}

export function connect<P extends Identity>(relation: Relation<P>): void {
  relation.dependent.uses.push(relation);
  relation.target.usedBy.push(relation);
}

/** Relates packages that are sorted by directory. An `ignored` one yields its name to any other that has it. */
export function buildGraph(packages: readonly Package[], ignored: ReadonlySet<Package> = new Set()): Graph {
  const nodes = packages.map(toNode);
  const byName = new Map<string, Node[]>();
  for (const node of nodes) {
    const { name } = node.pkg;
    if (name === null) continue;
    const namesakes = byName.get(name);
    if (namesakes) namesakes.push(node);
    else byName.set(name, [node]);
  }

  let relations = 0;
  const fromCatalogs: Relation[] = [];
  const relateField = (node: Node, field: DependencyField): void => {
    const entries = node.pkg.manifest[field];
    if (!entries) return;
    // Two lists, since looking a key up is slow when hardly two of these objects have the same keys.
    const keys = Object.keys(entries);
    const values: unknown[] = Object.values(entries);
    for (let at = 0; at < keys.length; at++) {
      const key = keys[at] ?? "";
      const value = values[at];
      if (!byName.has(key) && !mayNameAnother(value)) continue;
      const relation = relate(relations, node, field, key, value, byName, ignored);
      if (!relation) continue;
      relations++;
      connect(relation);
      if (relation.catalog) fromCatalogs.push(relation);
    }
  };
  for (const node of nodes) for (const field of DEPENDENCY_FIELDS) relateField(node, field);

  const entryOf = ({ catalog, key }: Relation): string => JSON.stringify([catalog?.file, catalog?.path, key]);
  const ofPeers = new Set(fromCatalogs.filter((relation) => relation.peerRule).map(entryOf));
  for (const relation of fromCatalogs) relation.peerRule = ofPeers.has(entryOf(relation));
  return { nodes, relations, byName };
}

export function isDev(relation: { readonly field: DependencyField }): boolean {
  return relation.field === "devDependencies";
}

/** Whether the package manager resolves it to the sibling on disk, as things stand. */
export function isLinked({ linkable, specifier, target }: Relation<Identity>): boolean {
  if (!linkable || specifier.kind !== "registry") return linkable;
  return isOpen(specifier.range) || (target.version !== undefined && admits(specifier.range, target.version));
}

/** Only a protocol can make an entry name a package other than its key, and a protocol begins with a letter. */
function mayNameAnother(value: unknown): boolean {
  return typeof value === "string" && value.charCodeAt(0) >= LOWER_A && value.includes(":");
}

function relate(
  id: number,
  dependent: Node,
  field: DependencyField,
  key: string,
  value: unknown,
  byName: Graph["byName"],
  ignored: ReadonlySet<Package>,
): Relation | undefined {
  const { workspace, directory } = dependent.pkg;
  if (typeof value !== "string") throw wrongType(`${directory}/${MANIFEST_FILE}`, `${field}.${key}`, "a string");

  const isCatalog = value.startsWith("catalog:");
  const catalog = isCatalog ? workspace?.catalogs.get(value.slice("catalog:".length).trim() || "default") : undefined;
  const text = isCatalog ? catalog?.entries[key] : value;
  if (typeof text !== "string") {
    if (!byName.has(key)) return undefined;
    const message = `${directory}/${MANIFEST_FILE}: "${key}" is "${value}", but that catalog has no entry for it.`;
    throw new PropagateError(
      "invalid-manifest",
      message,
      "Add the entry to the workspace's catalog, or write a range.",
    );
  }

  const specifier = parseSpecifier(key, text);
  const namesakes = specifier && byName.get(specifier.name);
  if (!specifier || !namesakes) return undefined;

  const byProtocol = specifier.kind === "workspace" || specifier.kind === "bare";
  const links = workspace !== undefined && (byProtocol || (workspace.linksRanges && specifier.name === key));
  const sibling = links ? namesakes.find((node) => node !== dependent && node.pkg.workspace === workspace) : undefined;
  if (byProtocol && workspace && !sibling) return undefined;
  const target = sibling ?? (namesakes.length === 1 ? namesakes : contenders(namesakes, ignored))[0];
  if (!target || target === dependent) return undefined;

  const linkable = sibling !== undefined || specifier.kind === "path";
  return {
    id,
    dependent,
    target,
    field,
    key,
    text,
    specifier,
    catalog,
    peerRule: field === "peerDependencies",
    linkable,
  };
}

/** Of the packages with one name, those that a range on the registry could mean. */
export function contenders(namesakes: readonly Node[], ignored: ReadonlySet<Package>): readonly Node[] {
  const heeded = namesakes.filter(({ pkg }) => !ignored.has(pkg));
  const published = heeded.filter(({ pkg }) => isPublishable(pkg));
  return [published, heeded].find((nodes) => nodes.length > 0) ?? namesakes;
}
