import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const OUTSIDE_POOL = 300;
const OUTSIDE_EACH = 20;
const STEPS_OFF = { poll: "", install: "", build: "", git: "", publish: "" };

export const FIRST = nameOf(0);

/** For each shape, the members that member `at` depends on. All of them depend at some distance on the first. */
const SHAPES = {
  tangle: (at, _, random) => (at === 0 ? [] : Array.from({ length: 1 + random(4) }, () => random(at))),
  chain: (at) => (at === 0 ? [] : [at - 1]),
  cycle: (at, size) => [(at + size - 1) % size],
};

/**
 * Writes a seeded family of sibling packages. With `distinct`, no two have the same version. With `uniform`, all have
 * the same outside dependencies, which V8 parses much faster, and so lowers the floor.
 */
export function writeFamily(root, { size, shape = "tangle", distinct = false, uniform = false }) {
  const random = seeded(size);
  const versionOf = (at) => (distinct ? `${1 + (at % 97)}.${Math.floor(at / 97)}.${at % 13}` : "1.0.0");
  for (let at = 0; at < size; at++) {
    const outside = Array.from({ length: OUTSIDE_EACH }, (_, n) => (uniform ? n : random(OUTSIDE_POOL))).map((n) => [
      `outside-${n}`,
      `^${1 + (n % 9)}.${n % 7}.0`,
    ]);
    const inside = SHAPES[shape](at, size, random).map((other) => [nameOf(other), `^${versionOf(other)}`]);
    const manifest = {
      name: nameOf(at),
      version: versionOf(at),
      description: `Member ${at} of a generated family`,
      main: "index.js",
      scripts: { build: "tsc", test: "node --test" },
      license: "MIT",
      dependencies: Object.fromEntries([...outside.slice(0, 12).sort(), ...inside.sort()]),
      devDependencies: Object.fromEntries(outside.slice(12).sort()),
    };
    mkdirSync(join(root, manifest.name), { recursive: true });
    writeFileSync(join(root, manifest.name, "package.json"), `${JSON.stringify(manifest, null, 2)}\n`);
  }
  writeFileSync(
    join(root, ".propagaterc"),
    `${JSON.stringify({ version: "2.0", shellCommands: STEPS_OFF }, null, 2)}\n`,
  );
}

function nameOf(at) {
  return `member-${String(at).padStart(5, "0")}`;
}

/** Whole numbers below a bound, from the Park-Miller generator. */
export function seeded(seed) {
  let state = seed * 7919;
  return (below) => {
    state = (state * 48271) % 2147483647;
    return state % below;
  };
}
