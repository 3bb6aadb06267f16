// A snapshot is plain data. It is split by member, so that a look at one member costs nothing for the others.
import * as v from "valibot";
import type { StagedChange } from "../journal/records";
import type { Uncommitted } from "./listing";
import { Place } from "./place";
import type { ContentStore } from "./store";

/** The files of one owner. Paths are relative to the place. */
export interface SnapshotPart {
  readonly id: string;
  /** Each file's entry. */
  readonly files: ReadonlyMap<string, string>;
  readonly uncommitted: ReadonlyMap<string, Uncommitted>;
  readonly ignored: readonly string[];
}

/** A workspace at one moment, or a package outside one. The store has the content of each uncommitted file. */
export interface Snapshot {
  readonly id: string;
  readonly place: Place;
  /** False where no repository knows the directory, so that ignored files are listed too. */
  readonly inGit: boolean;
  readonly heads: ReadonlyMap<string, string>;
  /** By owner. */
  readonly parts: ReadonlyMap<string, SnapshotPart>;
}

/** A file that differs between two snapshots. */
export interface FileDifference {
  /** Relative to the place, and to the run's root. */
  readonly path: string;
  readonly file: string;
  readonly owner: string;
  readonly before: string | null;
  readonly after: string | null;
  /** The commit that has `before`, where the file had no uncommitted changes. */
  readonly commit?: string | undefined;
  readonly was: FileStatus;
  readonly is: FileStatus;
}

export type FileStatus = "committed" | "modified" | "untracked" | "absent";

const texts = v.array(v.string());
const pairs = v.array(v.tuple([v.string(), v.string()]));

const storedState = v.object({
  untracked: v.boolean(),
  staged: v.nullable(v.string()),
  isStagedWhole: v.optional(v.boolean()),
});

const storedPart = v.object({
  files: pairs,
  uncommitted: v.array(v.tuple([v.string(), storedState])),
  ignored: texts,
});

const storedSnapshot = v.object({
  layout: v.object({
    directory: v.string(),
    members: texts,
    foreign: texts,
    isNested: v.boolean(),
    readsAround: v.boolean(),
    isDirect: v.optional(v.boolean()),
  }),
  inGit: v.boolean(),
  heads: pairs,
  parts: pairs,
});

export function storePart(
  store: ContentStore,
  { files, uncommitted, ignored }: Omit<SnapshotPart, "id">,
): SnapshotPart {
  const id = store.put(JSON.stringify({ files: [...files], uncommitted: [...uncommitted], ignored }));
  return { id, files, uncommitted, ignored };
}

/** `id` is for a snapshot that a journal of an earlier format has named already. */
export function storeSnapshot(store: ContentStore, snapshot: Omit<Snapshot, "id">, id?: string): Snapshot {
  const { place, inGit, heads } = snapshot;
  const parts = [...snapshot.parts].map(([owner, part]) => [owner, part.id]).sort();
  const text = JSON.stringify({ layout: place.layout, inGit, heads: [...heads], parts });
  return { ...snapshot, id: store.put(text, { id }) };
}

/** Nothing for one that is missing or damaged. */
export function loadSnapshot(store: ContentStore, id: string, pathOf: (file: string) => string): Snapshot | undefined {
  const stored = store.getJson(id, storedSnapshot);
  if (!stored) return undefined;
  const parts = new Map<string, SnapshotPart>();
  for (const [owner, partId] of stored.parts) {
    const part = store.getJson(partId, storedPart);
    if (!part) return undefined;
    parts.set(owner, { ...part, id: partId, files: new Map(part.files), uncommitted: new Map(part.uncommitted) });
  }
  const place = new Place(stored.layout, pathOf(stored.layout.directory));
  return { id, place, inGit: stored.inGit, heads: new Map(stored.heads), parts };
}

/** The files that were added, changed or removed, in the order of their paths. */
export function compareSnapshots(from: Snapshot, to: Snapshot): FileDifference[] {
  const [before, after] = [differingIn(from, to), differingIn(to, from)];
  const statusIn = ({ files, uncommitted }: typeof before, path: string): FileStatus => {
    const state = uncommitted.get(path);
    return !files.has(path) ? "absent" : !state ? "committed" : state.untracked ? "untracked" : "modified";
  };
  return [...new Set([...before.files.keys(), ...after.files.keys()])]
    .filter((path) => before.files.get(path) !== after.files.get(path))
    .sort()
    .map((path) => ({
      path,
      file: to.place.fileOf(path),
      owner: to.place.ownerOf(path),
      before: before.files.get(path) ?? null,
      after: after.files.get(path) ?? null,
      commit: statusIn(before, path) === "committed" ? headFor(from, path) : undefined,
      was: statusIn(before, path),
      is: statusIn(after, path),
    }));
}

/** The files whose entry in git's index differs. */
export function compareIndexes(from: Snapshot, to: Snapshot): (StagedChange & { readonly path: string })[] {
  const [before, after] = [differingIn(from, to).uncommitted, differingIn(to, from).uncommitted];
  return [...new Set([...before.keys(), ...after.keys()])]
    .map((path) => ({
      path,
      file: to.place.fileOf(path),
      before: before.get(path)?.staged ?? null,
      after: after.get(path)?.staged ?? null,
    }))
    .filter((change) => change.before !== change.after);
}

/** Nothing for a file that is as in the last commit. */
export function uncommittedIn({ parts, place }: Snapshot, path: string): Uncommitted | undefined {
  return parts.get(place.ownerOf(path))?.uncommitted.get(path);
}

/** The HEAD of the repository that a file is in. */
export function headFor({ heads }: Snapshot, path: string): string | undefined {
  const [own, ...nested] = heads;
  return (nested.findLast(([root]) => path.startsWith(`${root}/`)) ?? own)?.[1];
}

/** The files of those parts that the other snapshot does not share. */
function differingIn(snapshot: Snapshot, other: Snapshot): Pick<SnapshotPart, "files" | "uncommitted"> {
  const parts = [...snapshot.parts].flatMap(([owner, part]) => (other.parts.get(owner)?.id === part.id ? [] : part));
  if (parts.length === 1 && parts[0]) return parts[0];
  return {
    files: new Map(parts.flatMap(({ files }) => [...files])),
    uncommitted: new Map(parts.flatMap(({ uncommitted }) => [...uncommitted])),
  };
}
