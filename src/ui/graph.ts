import type { DependentsGraph, GraphEdge, GraphNode } from "../api/graph";
import { printable } from "../text/printable";

/** All the entries by which one package depends on another, as one line to draw. */
export interface DrawnEdge {
  readonly from: Vertex;
  readonly to: Vertex;
  readonly edges: GraphEdge[];
}

export interface Vertex {
  readonly id: string;
  readonly node: GraphNode;
  /** Its name, and its directory too where the name alone does not tell which package it is. */
  readonly title: string;
  /** To its dependents, those at run time first. */
  readonly links: DrawnEdge[];
}

const MARKS: Readonly<Record<string, string>> = {
  devDependencies: "dev",
  peerDependencies: "peer",
  optionalDependencies: "optional",
};

/** The graph as every drawing of it needs it. */
export function toVertices({ nodes, edges }: DependentsGraph): Vertex[] {
  const counts = new Map<string | null, number>();
  for (const { name } of nodes) counts.set(name, (counts.get(name) ?? 0) + 1);
  const vertices = new Map(
    nodes.map((node, at): [string, Vertex] => {
      const place = node.name !== null && counts.get(node.name) !== 1 ? ` [${node.directory}]` : "";
      return [
        node.directory,
        { id: `n${at}`, node, title: printable((node.name ?? node.directory) + place), links: [] },
      ];
    }),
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

export function isDevOnly({ edges }: DrawnEdge): boolean {
  return edges.every(({ field }) => field === "devDependencies");
}

/** Whether the dependent's users need the package, in the version that it has now. Only that decides what is on top. */
export function isFirm({ edges }: DrawnEdge): boolean {
  return edges.some(({ field, held }) => field !== "devDependencies" && !held);
}

export function marksOf({ edges }: DrawnEdge): string[] {
  const fields = edges.some(({ field }) => field === "dependencies")
    ? []
    : edges.flatMap(({ field }) => MARKS[field] ?? []);
  return [...new Set(fields), ...(edges.every(({ held }) => held) ? ["held"] : [])];
}

export function vertexLabel({ title, node: { version } }: Vertex): string {
  return version === null ? title : `${title} ${printable(version)}`;
}
