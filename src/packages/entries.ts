import { PropagateError } from "../errors";
import { isObject, type JsonObject } from "../files/json";
import { DEPENDENCY_FIELDS, type DependencyField, parseManifest } from "./manifest";

/** One line of a manifest's dependency fields. Packages that have the same line may share one. */
export interface Entry {
  /** Counted from 0 among the entries of one reader. */
  readonly id: number;
  readonly field: DependencyField;
  readonly key: string;
  readonly value: unknown;
}

export interface Digest {
  /** Its dependency fields are not to be read here, but from `entries`. */
  readonly manifest: JsonObject;
  readonly entries: readonly Entry[];
}

interface Line extends Entry {
  /** Shared by all lines with this key: the last list that had it. */
  readonly seen: { inList: number };
}

/** A dependency field whose strings have no escape, comma or control character. */
const PLAIN_FIELD = (() => {
  const [text, gap] = [String.raw`"[^"\\,\x00-\x1f]*"`, String.raw`[ \t\r\n]*`];
  const line = `${gap}${text}${gap}:${gap}${text}`;
  return new RegExp(`"(${DEPENDENCY_FIELDS.join("|")})"${gap}:${gap}\\{(${line}(?:,${line}){0,2000})${gap}\\}`, "g");
})();

/**
 * Reads the manifests of one scan.
 *
 * V8 makes a hidden class for every new sequence of keys, and hardly two dependency lists are alike, so those lists
 * are most of what parsing a family costs. Their lines, though, repeat all the time. So plainly written lists are
 * lifted out of the text and looked up by the line, and `JSON.parse` gets the rest. Anything unusual about a manifest,
 * an error included, sends all of it the ordinary way.
 */
export class ManifestReader {
  private size = 0;
  private readonly lines = DEPENDENCY_FIELDS.map((field) => ({ field, known: new Map<string, Line>() }));
  private readonly keys = new Map<string, Line["seen"]>();
  private lists = 0;

  digest(text: string, label: string): Digest {
    try {
      const digest = this.byTheLine(text, label);
      if (digest) return digest;
    } catch (error) {
      if (!(error instanceof PropagateError)) throw error;
    }
    return this.digestOf(parseManifest(text, label));
  }

  digestOf(manifest: JsonObject): Digest {
    const entries = DEPENDENCY_FIELDS.flatMap((field) =>
      Object.entries(manifest[field] || {}).map(([key, value]) => ({ id: this.size++, field, key, value })),
    );
    return { manifest, entries };
  }

  private byTheLine(text: string, label: string): Digest | undefined {
    // The text before the first list, and then for each list: its field, its lines, and the text after it.
    const parts = text.split(PLAIN_FIELD);
    let rest = parts[0] ?? "";
    for (let at = 1; at < parts.length; at += 3) rest += `"${parts[at]}":{"\\u0000":${at + 1}}${parts[at + 2]}`;
    const manifest = parseManifest(rest, label);

    let entries: Entry[] = [];
    let unplaced = (parts.length - 1) / 3;
    for (const { field, known } of this.lines) {
      const left = manifest[field];
      if (!isObject(left)) continue;
      const lines = parts[Number(left["\0"])];
      if (lines === undefined && Object.keys(left).length === 0) continue;
      const list = lines?.split(",").map((line) => known.get(line) ?? this.addLine(field, line, known));
      if (!list || this.hasRepeats(list)) return undefined;
      entries = entries.length === 0 ? list : entries.concat(list);
      unplaced--;
    }
    // A list that is not where it belongs was nested in something else.
    return unplaced === 0 ? { manifest, entries } : undefined;
  }

  private addLine(field: DependencyField, line: string, known: Map<string, Line>): Line {
    const [, key = "", , value] = line.split('"');
    const seen = this.keys.get(key) ?? { inList: -1 };
    const entry = { id: this.size++, field, key, value, seen };
    this.keys.set(key, seen);
    known.set(line, entry);
    return entry;
  }

  private hasRepeats(list: readonly Line[]): boolean {
    const number = this.lists++;
    return list.some(({ seen }) => {
      const isRepeat = seen.inList === number;
      seen.inList = number;
      return isRepeat;
    });
  }
}
