import type { DependentsGraph, GraphEdge, GraphNode } from "../api/graph";
import { printable } from "../text/printable";
import type { Paint } from "./output";

/** All the entries by which one package depends on another, as one line to draw. */
interface Link {
  readonly from: Vertex;
  readonly to: Vertex;
  readonly edges: GraphEdge[];
}

interface Vertex {
  readonly id: string;
  readonly node: GraphNode;
  readonly links: Link[];
}

/** A deeper tree goes on as a tree of its own, so that a line never outgrows the screen. */
const DEEPEST = 16;

const MARKS: Readonly<Record<string, string>> = {
  devDependencies: "dev",
  peerDependencies: "peer",
  optionalDependencies: "optional",
};

/** The dependents of each package hang below it. A package's own are drawn once, where it is nearest to the top. */
export function renderTree(graph: DependentsGraph, paint: Paint): string[] {
  const vertices = toVertices(graph);
  const dependents = new Set(vertices.flatMap(({ links }) => links.map(({ to }) => to)));
  const tops = vertices.filter((vertex) =>
    graph.origin === null ? !dependents.has(vertex) : vertex.node.directory === graph.origin,
  );

  const drawnAt = new Map<Vertex, Link | undefined>();
  const roots: Vertex[] = [];
  const spread = (starts: readonly Vertex[]): void => {
    const queue = [...starts];
    for (const start of starts) {
      drawnAt.set(start, undefined);
      roots.push(start);
    }
    for (const { links } of queue) {
      for (const link of links.filter(({ to }) => !drawnAt.has(to))) {
        drawnAt.set(link.to, link);
        queue.push(link.to);
      }
    }
  };
  spread(tops);
  // What is left hangs from a cycle, which has no top.
  for (const vertex of vertices) if (!drawnAt.has(vertex)) spread([vertex]);

  const lines: string[] = [];
  for (const root of roots) {
    lines.push(paint.bold(labelOf(root.node)));
    const stack = branchesOf(root, "", 1);
    for (let branch = stack.pop(); branch; branch = stack.pop()) {
      const { link, indent, depth, isLast } = branch;
      const isHome = drawnAt.get(link.to) === link;
      const pointer =
        link.to.links.length === 0
          ? []
          : !isHome
            ? ["dependents shown elsewhere"]
            : depth >= DEEPEST
              ? ["goes on below"]
              : [];
      const marks = [...marksOf(link), ...pointer];
      lines.push(
        `${indent}${isLast ? "└─" : "├─"} ${labelOf(link.to.node)}${marks.length > 0 ? paint.dim(` (${marks.join(", ")})`) : ""}`,
      );
      if (!isHome || link.to.links.length === 0) continue;
      if (depth >= DEEPEST) roots.push(link.to);
      else for (const next of branchesOf(link.to, indent + (isLast ? "   " : "│  "), depth + 1)) stack.push(next);
    }
  }
  return lines;
}

export function renderMermaid(graph: DependentsGraph): string[] {
  const vertices = toVertices(graph);
  const escaped = (text: string): string =>
    text.replace(/[^\w @/.+-]|(?<![A-Za-z\d])_/gu, (character) => `#${character.codePointAt(0)};`);
  const arrow = (link: Link): string => {
    const marks = marksOf(link);
    return `${isDevOnly(link) ? "-.->" : "-->"}${marks.length > 0 ? `|${marks.join(", ")}|` : ""}`;
  };
  return [
    "flowchart LR",
    ...vertices.map(({ id, node }) => `  ${id}["${escaped(labelOf(node))}"]`),
    ...vertices.flatMap(({ links }) => links.map((link) => `  ${link.from.id} ${arrow(link)} ${link.to.id}`)),
  ];
}

export function renderDot(graph: DependentsGraph): string[] {
  const vertices = toVertices(graph);
  const quoted = (text: string): string => `"${text.replace(/["\\]/g, "\\$&").replaceAll("&", "&amp;")}"`;
  const style = (link: Link): string => {
    const attributes = [
      ...(isDevOnly(link) ? ["style=dashed"] : []),
      ...(marksOf(link).includes("held") ? ["color=gray"] : []),
    ];
    return attributes.length > 0 ? ` [${attributes.join(", ")}]` : "";
  };
  return [
    "digraph dependents {",
    "  rankdir=LR;",
    "  node [shape=box];",
    ...vertices.map(({ id, node }) => `  ${id} [label=${quoted(labelOf(node))}];`),
    ...vertices.flatMap(({ links }) => links.map((link) => `  ${link.from.id} -> ${link.to.id}${style(link)};`)),
    "}",
  ];
}

function toVertices({ nodes, edges }: DependentsGraph): Vertex[] {
  const vertices = new Map(
    nodes.map((node, at): [string, Vertex] => [node.directory, { id: `n${at}`, node, links: [] }]),
  );
  for (const edge of edges) {
    const [from, to] = [vertices.get(edge.dependency), vertices.get(edge.dependent)];
    if (!from || !to) continue;
    const last = from.links.at(-1);
    if (last?.to === to) last.edges.push(edge);
    else from.links.push({ from, to, edges: [edge] });
  }
  for (const { links } of vertices.values()) links.sort((a, b) => Number(isDevOnly(a)) - Number(isDevOnly(b)));
  return [...vertices.values()];
}

/** Last first, for a stack. */
function branchesOf(
  { links }: Vertex,
  indent: string,
  depth: number,
): { link: Link; indent: string; depth: number; isLast: boolean }[] {
  return links.toReversed().map((link, at) => ({ link, indent, depth, isLast: at === 0 }));
}

function isDevOnly({ edges }: Link): boolean {
  return edges.every(({ field }) => field === "devDependencies");
}

function marksOf({ edges }: Link): string[] {
  const fields = edges.some(({ field }) => field === "dependencies")
    ? []
    : edges.flatMap(({ field }) => MARKS[field] ?? []);
  return [...new Set(fields), ...(edges.every(({ held }) => held) ? ["held"] : [])];
}

function labelOf({ name, directory, version }: GraphNode): string {
  return printable(`${name ?? directory}${version === null ? "" : ` ${version}`}`);
}
