import type { DependentsGraph } from "../api/graph";
import { isDevOnly, type Link, labelOf, marksOf, toVertices, type Vertex } from "./graph";
import type { Paint } from "./output";

/** A deeper tree goes on as a tree of its own, so that a line never outgrows the screen. */
const DEEPEST = 12;
const WIDTH = 80;

/** For each package the link that it is drawn at, or nothing for the top of a tree. */
type Homes = Map<Vertex, Link | undefined>;

/** Each package has one line, with its dependents below it. Those that have their line elsewhere are only listed. */
export function renderTree(graph: DependentsGraph, paint: Paint): string[] {
  const homes = findHomes(toVertices(graph), graph.origin);
  const tops = [...homes].flatMap(([vertex, home]) => (home ? [] : [vertex]));
  const lines: string[] = [];

  const draw = ({ links }: Vertex, indent: string, depth: number): void => {
    const own = links.filter((link) => homes.get(link.to) === link);
    const others = links.filter((link) => homes.get(link.to) !== link);
    for (const link of own) {
      const isLast = link === own.at(-1) && others.length === 0;
      const goesOn = depth >= DEEPEST && link.to.links.length > 0;
      const marks = [...marksOf(link), ...(goesOn ? ["goes on below"] : [])].join(", ");
      lines.push(`${indent}${isLast ? "└─" : "├─"} ${labelOf(link.to)}${marks && paint.dim(` (${marks})`)}`);
      if (goesOn) tops.push(link.to);
      else draw(link.to, indent + (isLast ? "   " : "│  "), depth + 1);
    }
    for (const [at, line] of listing(others, WIDTH - indent.length - 3).entries())
      lines.push(`${indent}${at === 0 ? "└─" : "  "} ${paint.dim(line)}`);
  };

  for (const top of tops) {
    lines.push(paint.bold(labelOf(top)));
    draw(top, "", 1);
  }
  return lines;
}

/** A package hangs from something that it needs at run time if there is one, and then as near the top as can be. */
function findHomes(vertices: readonly Vertex[], origin: string | null): Homes {
  const homes: Homes = new Map();
  const spread = (tops: readonly Vertex[]): void => {
    for (const top of tops) homes.set(top, undefined);
    const runtime: Link[] = [];
    const dev: Link[] = [];
    const open = ({ links }: Vertex): void => {
      for (const link of links) (isDevOnly(link) ? dev : runtime).push(link);
    };
    tops.forEach(open);
    for (let next = 0, nextDev = 0; ; ) {
      const link = next < runtime.length ? runtime[next++] : dev[nextDev++];
      if (!link) return;
      if (homes.has(link.to)) continue;
      homes.set(link.to, link);
      open(link.to);
    }
  };
  const dependents = new Set(vertices.flatMap(({ links }) => links.map(({ to }) => to)));
  spread(vertices.filter((vertex) => (origin === null ? !dependents.has(vertex) : vertex.node.directory === origin)));
  // What is left hangs from a cycle, which has no top.
  for (const vertex of vertices) if (!homes.has(vertex)) spread([vertex]);
  return homes;
}

/** The dependents by name, a group for each kind of relation, in lines of at most `width` where the names allow. */
function listing(links: readonly Link[], width: number): string[] {
  const groups = new Map<string, string[]>();
  for (const link of links) {
    const marks = marksOf(link).join(", ");
    const heading = `also${marks && ` (${marks})`}:`;
    const titles = groups.get(heading) ?? [];
    titles.push(link.to.title);
    groups.set(heading, titles);
  }
  return [...groups].flatMap(([heading, titles]) => {
    const lines: string[] = [];
    let line = heading;
    for (const [at, title] of titles.entries()) {
      const word = at === titles.length - 1 ? title : `${title},`;
      if (at > 0 && line.length + word.length >= width) {
        lines.push(line);
        line = " ";
      }
      line += ` ${word}`;
    }
    return [...lines, line];
  });
}
