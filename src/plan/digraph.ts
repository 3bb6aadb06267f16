/** For each vertex, counted from 0, the vertices that it points to. Nothing here recurses, so depth is no limit. */
export type Digraph = readonly (readonly number[])[];

/** A strongly connected component: two or more vertices that all reach each other, sorted. */
export type Component = readonly number[];

/** Tarjan's algorithm. */
export function findComponents(graph: Digraph): Component[] {
  const DONE = 0x7fffffff;
  const order = new Int32Array(graph.length);
  const low = new Int32Array(graph.length);
  const cursor = new Int32Array(graph.length);
  const open: number[] = [];
  const path: number[] = [];
  const components: Component[] = [];
  let count = 0;

  for (let root = 0; root < graph.length; root++) {
    if (order[root] === 0) path.push(root);
    for (let vertex = path.at(-1); vertex !== undefined; vertex = path.at(-1)) {
      if (order[vertex] === 0) {
        order[vertex] = low[vertex] = ++count;
        open.push(vertex);
      }
      const next = graph[vertex]?.[cursor[vertex] ?? 0];
      if (next === undefined) {
        path.pop();
        if (low[vertex] !== order[vertex]) continue;
        const members = open.splice(open.lastIndexOf(vertex));
        for (const member of members) low[member] = DONE;
        if (members.length > 1) components.push(members.sort((a, b) => a - b));
      } else if (order[next] === 0) path.push(next);
      else {
        low[vertex] = Math.min(low[vertex] ?? 0, low[next] ?? 0);
        cursor[vertex] = (cursor[vertex] ?? 0) + 1;
      }
    }
  }
  return components.sort((a, b) => (a[0] ?? 0) - (b[0] ?? 0));
}

/** A shortest path of at least one edge, both ends included, through vertices that `within` allows. */
export function findPath(graph: Digraph, from: number, to: number, within?: ReadonlySet<number>): number[] | undefined {
  const cameFrom = new Map([[from, from]]);
  for (const vertex of cameFrom.keys()) {
    for (const next of graph[vertex] ?? []) {
      if (next === to) {
        const path = [to, vertex];
        for (let at = vertex; at !== from; path.push(at)) at = cameFrom.get(at) ?? from;
        return path.reverse();
      }
      if (!cameFrom.has(next) && (within?.has(next) ?? true)) cameFrom.set(next, vertex);
    }
  }
  return undefined;
}

/**
 * For each vertex of a graph without cycles, the weight of the heaviest path that leaves it; with the default
 * weight, how many edges the longest has. Nothing when there is a cycle.
 */
export function heights(graph: Digraph, weight?: (from: number, to: number) => number): Int32Array | undefined {
  const [OPEN, DONE] = [1, 2];
  const state = new Uint8Array(graph.length);
  const cursor = new Int32Array(graph.length);
  const height = new Int32Array(graph.length);
  const path: number[] = [];
  for (let root = 0; root < graph.length; root++) {
    if (state[root] === 0) path.push(root);
    for (let vertex = path.at(-1); vertex !== undefined; vertex = path.at(-1)) {
      state[vertex] = OPEN;
      const next = graph[vertex]?.[cursor[vertex] ?? 0];
      if (next === undefined) {
        state[vertex] = DONE;
        path.pop();
      } else if (state[next] === OPEN) return undefined;
      else if (state[next] === DONE) {
        height[vertex] = Math.max(height[vertex] ?? 0, (height[next] ?? 0) + (weight?.(vertex, next) ?? 1));
        cursor[vertex] = (cursor[vertex] ?? 0) + 1;
      } else path.push(next);
    }
  }
  return height;
}

/** The vertices of a graph without cycles, each after all that it points to, and otherwise in their own order. */
export function postOrder(graph: Digraph): number[] {
  const placed = new Set<number>();
  for (const root of graph.keys()) {
    const path = [root];
    for (let vertex = path.at(-1); vertex !== undefined; vertex = path.at(-1)) {
      const next = graph[vertex]?.find((other) => !placed.has(other));
      if (next !== undefined) path.push(next);
      else {
        placed.add(vertex);
        path.pop();
      }
    }
  }
  return [...placed];
}

export function reversedGraph(graph: Digraph): number[][] {
  const result = graph.map((): number[] => []);
  for (const [from, targets] of graph.entries()) for (const to of targets) result[to]?.push(from);
  return result;
}
