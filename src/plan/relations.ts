import { PropagateError } from "../errors";
import { type DependencyEntry, type DependencyField, MANIFEST_FILE, wrongType } from "../packages/manifest";
import { isPublishable, type Package, type Table, type Workspace } from "../packages/package";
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
  /** Its position in the graph's list, which is sorted by dependent. */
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
  readonly relations: readonly Relation<P>[];
}

export interface Graph extends Web<Package> {
  readonly byName: ReadonlyMap<string, readonly Node[]>;
}

const CATALOG = "catalog:";

export function toNode<P extends Identity>(pkg: P, id: number): Node<P> {
  return { id, pkg, version: parseVersion(pkg.version), uses: [], usedBy: [] };
}

export function connect<P extends Identity>(relation: Relation<P>): void {
  relation.dependent.uses.push(relation);
  relation.target.usedBy.push(relation);
}

/** Relates the packages of one scan, which are sorted by directory. Of two with one name, a range means the one that is not `ignored`. */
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

  const relations: Relation[] = [];
  for (const node of nodes) {
    for (const entry of node.pkg.entries) {
      if (!mayName(byName, entry)) continue;
      const meaning = meaningOf(node.pkg, entry, byName);
      const relation = meaning && relate(relations.length, node, entry, meaning, ignored);
      if (!relation) continue;
      relations.push(relation);
      connect(relation);
    }
  }

  const fromCatalogs = relations.filter(({ catalog }) => catalog);
  const entryOf = ({ catalog, key }: Relation): string => JSON.stringify([catalog?.file, catalog?.path, key]);
  const ofPeers = new Set(fromCatalogs.filter((relation) => relation.peerRule).map(entryOf));
  for (const relation of fromCatalogs) relation.peerRule = ofPeers.has(entryOf(relation));
  return { nodes, relations, byName };
}

/** The relations that a node would have with these entries, and with the catalogs of `workspace`. The graph stays as it is. */
export function relationsOf(
  { byName }: Graph,
  node: Node,
  { entries, workspace }: Pick<Package, "entries" | "workspace">,
): Relation[] {
  return entries.flatMap((entry) => {
    const meaning = meaningOf({ ...node.pkg, workspace }, entry, byName);
    return (meaning && relate(-1, node, entry, meaning, new Set())) ?? [];
  });
}

export function isDev(relation: { readonly field: DependencyField }): boolean {
  return relation.field === "devDependencies";
}

/** Whether the package manager resolves it to the sibling on disk, as things stand. */
export function isLinked({ linkable, specifier, target }: Relation<Identity>): boolean {
  if (!linkable || specifier.kind !== "registry") return linkable;
  return isOpen(specifier.range) || (target.version !== undefined && admits(specifier.range, target.version));
}

/** Most entries are on outside packages. Only a protocol, as in `npm:core@1`, can name another package than the key. */
function mayName(byName: Graph["byName"], { key, value }: DependencyEntry): boolean {
  return byName.has(key) || (typeof value === "string" && value.includes(":"));
}

/** What an entry says, and the packages that it could mean. */
interface Meaning extends Pick<Relation, "text" | "specifier" | "catalog"> {
  readonly namesakes: readonly Node[];
}

/** Nothing for an entry that names no scanned package. */
function meaningOf(
  { workspace, directory }: Package,
  { field, key, value }: DependencyEntry,
  byName: Graph["byName"],
): Meaning | undefined {
  const catalog = isCatalogRange(value)
    ? workspace?.catalogs.get(value.slice(CATALOG.length).trim() || "default")
    : undefined;
  const text = isCatalogRange(value) ? catalog?.entries[key] : value;
  if (typeof text === "string") {
    const specifier = parseSpecifier(key, text);
    const namesakes = specifier && byName.get(specifier.name);
    return specifier && namesakes ? { text, specifier, catalog, namesakes } : undefined;
  }
  if (!byName.has(key)) return undefined;
  const file = `${directory}/${MANIFEST_FILE}`;
  if (typeof value !== "string") throw wrongType(file, `${field}.${key}`, "a string");
  const message = `${file}: "${key}" is "${value}", but that catalog has no entry for it.`;
  throw new PropagateError("invalid-manifest", message, "Add the entry to the workspace's catalog, or write a range.");
}

function isCatalogRange(value: unknown): value is `catalog:${string}` {
  return typeof value === "string" && value.startsWith(CATALOG);
}

function relate(
  id: number,
  dependent: Node,
  { field, key }: DependencyEntry,
  { text, specifier, catalog, namesakes }: Meaning,
  ignored: ReadonlySet<Package>,
): Relation | undefined {
  const { workspace } = dependent.pkg;
  const byProtocol = specifier.kind === "workspace" || specifier.kind === "bare";
  const links = workspace !== undefined && (byProtocol || (workspace.linksRanges && specifier.name === key));
  const among = byProtocol || !workspace ? namesakes : namesakes.filter(({ pkg }) => isLinkedByRange(pkg, workspace));
  const sibling = links ? siblingAmong(among, dependent) : undefined;
  if (byProtocol && workspace && !sibling) return undefined;
  const target = sibling ?? contenders(namesakes, ignored)[0];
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

/** npm, Yarn 1 and Bun link only the members, and take the workspace's own root package from the registry. */
function isLinkedByRange(pkg: Package, { directory, manager }: Workspace): boolean {
  return pkg.directory !== directory || manager === "pnpm" || manager === "yarn-berry";
}

function siblingAmong(nodes: readonly Node[], of: Node): Node | undefined {
  return nodes.find((node) => node !== of && node.pkg.workspace === of.pkg.workspace);
}

/** Of the packages with one name, those that a range on the registry could mean. */
export function contenders(namesakes: readonly Node[], ignored: ReadonlySet<Package>): readonly Node[] {
  if (namesakes.length === 1) return namesakes;
  const heeded = namesakes.filter(({ pkg }) => !ignored.has(pkg));
  const published = heeded.filter(({ pkg }) => isPublishable(pkg));
  return [published, heeded].find((nodes) => nodes.length > 0) ?? namesakes;
}
