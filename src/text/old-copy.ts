import { some } from "./words";

/** A locked or installed copy that is older than a version of this run, with one package that asks for it. */
export interface OldCopy {
  /** The package that installs it. */
  readonly directory: string;
  readonly name: string;
  readonly version: string;
  readonly wanted: string;
  /** The names from that package to the one that asks. */
  readonly path: readonly string[];
  /** The version of the one that asks, if the run releases another: its name alone would stand for that release. */
  readonly askerVersion?: string | undefined;
  /** What that one asks for. */
  readonly range: string | null;
  /**
   * With `order` and `install` the range admits the version. But the update does not wait for that release; or the
   * install was a custom one, could not get the version, or could not move the copy alone. With `left` it does too, but
   * the run has not installed there.
   */
  readonly heldBy: "range" | "override" | "patch" | "bundle" | "order" | "install" | "left" | "unknown";
}

const MOST_ASKERS = 3;

/** One sentence for each copy and cause, however many packages ask for it. */
export function describeOldCopies(copies: readonly OldCopy[]): string[] {
  const groups = new Map<string, [OldCopy, ...OldCopy[]]>();
  for (const copy of copies) {
    const { directory, name, version, heldBy, range } = copy;
    const key = JSON.stringify([directory, name, version, heldBy, heldBy === "range" && range]);
    groups.set(key, [...(groups.get(key) ?? []), copy] as [OldCopy, ...OldCopy[]]);
  }
  return [...groups.values()].map((group) => {
    const [{ name, version, path }] = group;
    const askers = [...new Set(group.map(askerOf))];
    const way = path.length > 2 ? ` (${path.join(" > ")})` : "";
    return `${path[0]} still installs ${name} ${version}${causeOf(group[0], askers)}${way}.`;
  });
}

function askerOf({ path, askerVersion }: OldCopy): string {
  return [path.at(-1), askerVersion].filter(Boolean).join(" ");
}

function causeOf({ heldBy, range, wanted }: OldCopy, askers: readonly string[]): string {
  const who = some(askers, MOST_ASKERS);
  const s = askers.length === 1 ? "s" : "";
  const causes: Record<OldCopy["heldBy"], string> = {
    range: `, as ${who} ask${s} for ${range}`,
    bundle: `, as ${who} bring${s} that version along`,
    override: ` for ${who}, as an override holds it`,
    patch: ` for ${who}, as that version is patched`,
    order: ` for ${who}, as it does not wait for ${wanted}`,
    install: ` for ${who}, as the install did not move it to ${wanted}`,
    left: ` for ${who}, as this run did not install there`,
    unknown: ` for ${who}, whose range is not known`,
  };
  return causes[heldBy];
}
