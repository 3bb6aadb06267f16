import { applyEdits, parseTree } from "jsonc-parser";
import { PropagateError } from "../errors";
import { splitMark } from "./read";
import { findScalar, parseYamlDocument } from "./yaml";

/** One string of a JSON or YAML file that must change. */
export interface Replacement {
  readonly path: readonly string[];
  readonly from: string;
  readonly to: string;
}

/** A string as it stands in the text, quotes included. */
interface Found {
  readonly offset: number;
  readonly source: string;
  readonly value: unknown;
}

/**
 * Changes the given strings and no other character. One that already has its new value is skipped, so that this is
 * safe to repeat; one that has neither value is an error.
 */
export function replaceStrings(text: string, label: string, replacements: readonly Replacement[]): string {
  const [mark, body] = splitMark(text);
  const find = /\.ya?ml$/.test(label) ? yamlFinder(body, label) : jsonFinder(body);
  const edits = new Map<number, { offset: number; length: number; content: string }>();
  for (const { path, from, to } of replacements) {
    const found = find(path);
    if (found?.value === to) continue;
    if (found?.value !== from) {
      const message = `${label}: "${path.join(".")}" is no longer "${from}", so the plan does not fit it.`;
      throw new PropagateError("manifest-changed", message, "Undo that edit, or abort the run and plan again.");
    }
    edits.set(found.offset, {
      offset: found.offset,
      length: found.source.length,
      content: respell(found.source, from, to),
    });
  }
  return mark + applyEdits(body, [...edits.values()]);
}

function jsonFinder(body: string): (path: readonly string[]) => Found | undefined {
  const tree = parseTree(body);
  return (path) => {
    let node = tree;
    // Of two equal keys the last counts, as it does for every package manager.
    for (const key of path) node = node?.children?.findLast((pair) => pair.children?.[0]?.value === key)?.children?.[1];
    return (
      node && { offset: node.offset, source: body.slice(node.offset, node.offset + node.length), value: node.value }
    );
  };
}

function yamlFinder(body: string, label: string): (path: readonly string[]) => Found | undefined {
  const document = parseYamlDocument(body, label);
  return (path) => {
    const node = findScalar(document, path, label);
    if (!node?.range) return undefined;
    return { offset: node.range[0], source: body.slice(node.range[0], node.range[1]), value: node.value };
  };
}

/** Spells `to` as `source` spells `from`: in the same quotes, and with the escapes of the part that stays. */
function respell(source: string, from: string, to: string): string {
  if (!source.startsWith('"')) {
    const at = source.lastIndexOf(from);
    if (at === -1) return JSON.stringify(to) + (/\s*$/.exec(source)?.[0] ?? "");
    return source.slice(0, at) + to + source.slice(at + from.length);
  }
  const spelled = source.slice(1, -1).match(/\\u.{4}|\\.|[^\\]/gs) ?? [];
  if (spelled.length !== from.length) return JSON.stringify(to);
  const shortest = Math.min(from.length, to.length);
  let head = 0;
  while (head < shortest && from[head] === to[head]) head++;
  let tail = 0;
  while (head + tail < shortest && from.at(-1 - tail) === to.at(-1 - tail)) tail++;
  const middle = JSON.stringify(to.slice(head, to.length - tail)).slice(1, -1);
  return `"${spelled.slice(0, head).join("")}${middle}${spelled.slice(from.length - tail).join("")}"`;
}
