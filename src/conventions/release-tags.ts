// Tells a package's release tags from the other tags of its repository.
import { posix } from "node:path";
import { shortNameOf } from "../config/formats";
import type { StoredManifests } from "../git/manifests";
import type { Repository } from "../git/repositories";
import { isPlainPrefix, type Tag } from "../git/tags";
import { isPlaceholder, MANIFEST_FILE, versionIn } from "../packages/manifest";
import type { Package } from "../packages/package";
import { compareVersions, parseVersion, VERSION_PATTERN, type Version, versionAt } from "../plan/version";
import { formerPackagesReader } from "./former-packages";

export interface ReleaseTag extends Tag {
  /** What stands before the version. */
  readonly prefix: string;
  readonly version: Version;
  /** `own` names a package, as `core-v` does; `plain` names nothing, as `v` does; `other` is any other word. */
  readonly kind: (typeof KINDS)[number];
  /** What the package was called then, if it has been renamed. The prefix has the present name. */
  readonly formerName?: string;
}

/** Of two tags for one version, the earlier kind is the release's. */
const KINDS = ["own", "plain", "other"] as const;
const VERSION_AT_END = new RegExp(String.raw`(?<!\d|\d\.)${VERSION_PATTERN}$`);
const AROUND_NAME = /^(releases?|tags?)[-/_]|[-/_@.]*(v\.?)?$/gi;
/** How a tag may spell a package's name, the fullest way last. */
const SPELLINGS: readonly ((name: string) => string)[] = [
  shortNameOf,
  (name) => name.replace(/^@/, "").replace("/", "-"),
  (name) => name.replace(/^@/, ""),
  (name) => name,
];
/** Of the newest tags, so many are held against the manifest before the search gives up. */
const MOST_TRIED = 40;
/** Looking for a package that has moved reads a whole tree, so it is done for fewer. */
const MOST_SEARCHED = 3;

export class ReleaseTags {
  private readonly own = new Map<Package, ReleaseTag[]>();
  private readonly unnamed: readonly ReleaseTag[];
  private readonly found = new Map<Package, Promise<ReleaseTag | undefined>>();
  private readonly counts = new Map<string, number>();
  private readonly packagesAt: ReturnType<typeof formerPackagesReader>;
  private readonly byName = new Map<string, ReleaseTag>();

  constructor(
    private readonly repository: Repository,
    private readonly manifests: StoredManifests,
    tags: readonly Tag[],
  ) {
    this.packagesAt = formerPackagesReader(repository, manifests);
    const owners = ownersByWord(repository.packages);
    const unnamed: ReleaseTag[] = [];
    for (const tag of tags) {
      const match = VERSION_AT_END.exec(tag.name);
      if (!match) continue;
      const prefix = tag.name.slice(0, match.index);
      const owner = isPlainPrefix(prefix) ? undefined : namedBy(prefix, owners);
      const kind = owner ? "own" : isPlainPrefix(prefix) ? "plain" : "other";
      if (owner && !this.own.has(owner)) this.own.set(owner, []);
      const release: ReleaseTag = { ...tag, prefix, version: versionAt(match, 1), kind };
      ((owner && this.own.get(owner)) ?? unnamed).push(release);
      this.byName.set(tag.name, release);
      this.counts.set(prefix, (this.counts.get(prefix) ?? 0) + 1);
    }
    this.unnamed = KINDS.flatMap((kind) => this.newest(unnamed.filter((tag) => tag.kind === kind)));
  }

  /** The tag that a package's next one is modelled on. `group` holds the packages that are in lockstep with it. */
  async modelFor(pkg: Package, group: readonly Package[]): Promise<ReleaseTag | undefined> {
    const tag = await this.lineOf(pkg, group);
    if (!tag || pkg.name === null || tag.kind === "plain") return tag;
    const { name } =
      (await this.manifests.read(`${tag.commit}:${posix.join(this.repository.pathOf(pkg.path), MANIFEST_FILE)}`)) ?? {};
    if (typeof name !== "string" || name === pkg.name) return tag;
    return { ...tag, prefix: renamed(tag.prefix, name, pkg.name), formerName: name };
  }

  /** The tag in the same form for another version, if there is one. */
  like({ prefix }: ReleaseTag, version: string): ReleaseTag | undefined {
    return this.byName.get(prefix + version);
  }

  private async lineOf(pkg: Package, group: readonly Package[]): Promise<ReleaseTag | undefined> {
    const found = await this.newestOf(pkg);
    const isOwn = found !== undefined && found.kind !== "plain";
    const latest = this.unnamed.find(({ kind }) => kind === "plain");
    if (isOwn || !latest || latest === found || this.repository.packages.size === 1) return found;
    const packages = [...this.repository.packages.values()];
    const newest = await Promise.all(packages.map((other) => this.newestOf(other)));
    const holders = packages.filter((_, at) => newest[at] === latest);
    if (holders.length === 0) return found;
    // Such tags have gone on without this package, so only lockstep brings it back to them.
    return holders.some((other) => group.includes(other)) ? latest : undefined;
  }

  /** The tag of the package's newest release, on any branch. */
  newestOf(pkg: Package): Promise<ReleaseTag | undefined> {
    const found = this.found.get(pkg) ?? this.search(pkg);
    this.found.set(pkg, found);
    return found;
  }

  private async search(pkg: Package): Promise<ReleaseTag | undefined> {
    const candidates = this.newest([...(this.own.get(pkg) ?? []), ...this.unnamed], 3 * MOST_TRIED);
    // The first is nearly always the one, so the rest is read only if it is not.
    for (const round of [candidates.slice(0, 1), candidates.slice(1)]) {
      const verdicts = await Promise.all(round.map((tag) => this.isReleaseOf(pkg, tag)));
      const found = round[verdicts.indexOf(true)];
      if (!found) continue;
      // A later tag such as `deployed-1.0.0` gives way to the release's own.
      const rivals = candidates.filter(
        ({ version, kind }) => version.text === found.version.text && KINDS.indexOf(kind) < KINDS.indexOf(found.kind),
      );
      const confirmed = await Promise.all(rivals.map((tag) => this.isReleaseOf(pkg, tag)));
      return rivals[confirmed.indexOf(true)] ?? found;
    }
    const moved = await this.beforeMove(pkg, candidates);
    if (moved) return moved;
    // Some maintainers tag before they bump, or have moved the package since.
    const present = parseVersion(pkg.version);
    return candidates.find((tag) => this.isSurelyFor(tag) && present && compareVersions(tag.version, present) <= 0);
  }

  /** The newest tag that names no package, and has the version that this one had in another directory. */
  private async beforeMove(pkg: Package, candidates: readonly ReleaseTag[]): Promise<ReleaseTag | undefined> {
    const present = this.repository.pathOf(pkg.path);
    const shared = candidates.filter((tag) => tag.kind !== "own" && !this.isSurelyFor(tag));
    for (const tag of pkg.name === null ? [] : shared.slice(0, MOST_SEARCHED)) {
      if (await this.manifests.read(`${tag.commit}:${posix.join(present, MANIFEST_FILE)}`)) continue;
      const [former] = [...(await this.packagesAt(tag.commit))].find(([, { name }]) => name === pkg.name) ?? [];
      if (former !== undefined && (await this.isReleaseOf(pkg, tag, former))) return tag;
    }
    return undefined;
  }

  /** Whether it names a package that was there then, other than the one in this directory or at the root. */
  private async isAnothers({ prefix, commit }: ReleaseTag, directory: string): Promise<boolean> {
    if (directory === "") return false;
    const packages = await this.packagesAt(commit);
    const owner = namedBy(prefix, ownersByWord(packages));
    return owner !== undefined && owner !== packages.get(directory) && owner !== packages.get("");
  }

  private newest(tags: readonly ReleaseTag[], most = MOST_TRIED): ReleaseTag[] {
    const uses = ({ prefix }: ReleaseTag): number => this.counts.get(prefix) ?? 0;
    return tags
      .toSorted(
        (a, b) =>
          b.date - a.date ||
          compareVersions(b.version, a.version) ||
          KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind) ||
          uses(b) - uses(a),
      )
      .slice(0, most);
  }

  /** Whether its name alone says that it is about this package. */
  private isSurelyFor({ kind }: ReleaseTag): boolean {
    return kind === "own" || (kind === "plain" && this.repository.packages.size === 1);
  }

  /** A release's tag has the version of the manifest that it points to. */
  private async isReleaseOf(
    pkg: Package,
    tag: ReleaseTag,
    directory = this.repository.pathOf(pkg.path),
  ): Promise<boolean> {
    const path = posix.join(directory, MANIFEST_FILE);
    const versionOn = async (commit: string): Promise<string | undefined> =>
      parseVersion(versionIn((await this.manifests.read(`${commit}:${path}`)) ?? {}))?.text;
    const tagged = await versionOn(tag.commit);
    const { text } = tag.version;
    if (tagged !== text) return this.isSurelyFor(tag) && (isPlaceholder(tagged) || text === pkg.version);
    const isHabit = this.repository.packages.size === 1 && (this.counts.get(tag.prefix) ?? 0) > 1;
    if (tag.kind !== "other") return true;
    return (isHabit || (await versionOn(`${tag.commit}^`)) !== text) && !(await this.isAnothers(tag, directory));
  }
}

function namedBy<P>(prefix: string, owners: ReadonlyMap<string, P>): P | undefined {
  const word = prefix.toLowerCase();
  return owners.get(word.replace(/[-/_@.]+(v\.?)?$/, "")) ?? owners.get(word.replace(AROUND_NAME, ""));
}

/** The prefix with the new name, spelt in the way that it had the old one. */
function renamed(prefix: string, from: string, to: string): string {
  const spell = SPELLINGS.findLast((way) => namedBy(prefix, new Map([[way(from).toLowerCase(), true]])));
  return spell ? prefix.replace(spell(from), () => spell(to)) : prefix;
}

/** The words by which a tag may name each package. Where two share a word, the fuller way to name one wins. */
function ownersByWord<P extends Pick<Package, "name">>(packages: ReadonlyMap<string, P>): Map<string, P> {
  const ways: ((directory: string, name: string) => string)[] = [
    (directory) => posix.basename(directory),
    ...SPELLINGS.slice(0, -1).map((spell) => (_: string, name: string) => spell(name)),
    (directory) => directory,
    (_, name) => name,
  ];
  const entries = ways.flatMap((way) =>
    [...packages].map(([directory, pkg]) => [way(directory, pkg.name ?? "").toLowerCase(), pkg] as const),
  );
  return new Map(entries.filter(([word]) => word !== ""));
}
