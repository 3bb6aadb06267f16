import fc from "fast-check";

const FIELDS = ["dependencies", "dependencies", "optionalDependencies", "devDependencies", "devDependencies"];

/**
 * Random families of `p0`, `p1` and so on, all at 1.0.0. With `cyclic` any package may use any other; without it,
 * only a dev range may point to a later one. `memberships` says which workspace each is in, if any.
 */
export function families({ cyclic, largest = 9, workspaces = 0 }) {
  return fc.integer({ min: 2, max: largest }).chain((size) => {
    const index = fc.nat(size - 1);
    const edge = fc.tuple(
      index,
      index,
      fc.constantFrom(...FIELDS),
      fc.constantFrom("^1.0.0", "~1.0.0", "1.0.0", "workspace:^", "^1"),
    );
    const memberships = fc.array(fc.nat(workspaces), { minLength: size, maxLength: size });
    return fc.tuple(fc.array(edge, { maxLength: 3 * size, size: "max" }), memberships).map(([edges, homes]) => {
      const manifests = homes.map((_, at) => ({ name: `p${at}`, version: "1.0.0" }));
      for (const [a, b, field, range] of edges) {
        const [user, used] = cyclic || field === "devDependencies" ? [a, b] : [Math.max(a, b), Math.min(a, b)];
        const isSibling = homes[user] > 0 && homes[user] === homes[used];
        const written = range.startsWith("workspace:") && !isSibling ? "^1.0.0" : range;
        if (user !== used) manifests[user][field] = { ...manifests[user][field], [`p${used}`]: written };
      }
      return { manifests, homes };
    });
  });
}

export function relationsOf(manifest) {
  return [...new Set(FIELDS)].flatMap((field) =>
    Object.entries(manifest[field] ?? {}).map(([key, range]) => ({ field, key, range })),
  );
}
