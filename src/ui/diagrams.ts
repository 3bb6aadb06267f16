import type { DependentsGraph } from "../api/graph";
import { type DrawnEdge, isDevOnly, isFirm, marksOf, toVertices, vertexLabel } from "./graph";

/** Arrows go the way that a release does, from a package to its dependents. */
export function renderMermaid(graph: DependentsGraph): string[] {
  const vertices = toVertices(graph);
  const escaped = (text: string): string =>
    text.replace(/[^\w @/.+-]|(?<![A-Za-z\d])_/gu, (character) => `#${character.codePointAt(0)};`);
  const arrow = (link: DrawnEdge): string => {
    const caption = captionOf(link);
    return `${isDevOnly(link) ? "-.->" : "-->"}${caption && `|${caption}|`}`;
  };
  return [
    "flowchart LR",
    ...vertices.map((vertex) => `  ${vertex.id}["${escaped(vertexLabel(vertex))}"]`),
    ...vertices.flatMap(({ links }) => links.map((link) => `  ${link.from.id} ${arrow(link)} ${link.to.id}`)),
  ];
}

export function renderDot(graph: DependentsGraph): string[] {
  const vertices = toVertices(graph);
  const quoted = (text: string): string => `"${text.replace(/["\\]/g, "\\$&").replaceAll("&", "&amp;")}"`;
  const style = (link: DrawnEdge): string => {
    const caption = captionOf(link);
    const attributes = [
      ...(isDevOnly(link) ? ["style=dashed", "color=gray50"] : []),
      ...(isFirm(link) ? [] : ["constraint=false"]),
      ...(caption ? [`label=${quoted(caption)}`] : []),
    ];
    return attributes.length > 0 ? ` [${attributes.join(", ")}]` : "";
  };
  return [
    "digraph dependents {",
    "  rankdir=LR;",
    "  node [shape=box];",
    ...vertices.map((vertex) => `  ${vertex.id} [label=${quoted(vertexLabel(vertex))}];`),
    ...vertices.flatMap(({ links }) => links.map((link) => `  ${link.from.id} -> ${link.to.id}${style(link)};`)),
    "}",
  ];
}

/** A broken line says "dev" already. */
function captionOf(link: DrawnEdge): string {
  return marksOf(link)
    .filter((mark) => mark !== "dev")
    .join(", ");
}
