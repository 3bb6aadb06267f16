// Start-up is most of a small dry run, so the product is built for it: one CommonJS file, which starts faster than
// ES modules and much faster than many files, and beside it one for each library that only some commands need.
import { createRequire } from "node:module";
import { build } from "esbuild";

/** The libraries of `src/libraries.ts`. */
const ON_DEMAND = [
  "execa",
  "jsonc-parser",
  "picocolors",
  "picomatch",
  "prompts",
  "tinyglobby",
  "write-file-atomic",
  "yaml",
];

const onDemand = {
  name: "on-demand",
  setup({ onResolve, onLoad }) {
    onResolve({ filter: new RegExp(`^(${ON_DEMAND.join("|")})$`) }, ({ path }) => ({
      path: `./${path}.js`,
      external: true,
    }));
    // Commander loads this, and all of Node's networking with it, for subcommands that are programs. We have none.
    onResolve({ filter: /^node:child_process$/ }, ({ importer }) =>
      /node_modules[\\/]commander/.test(importer) ? { path: "child_process", namespace: "unused" } : undefined,
    );
    onLoad({ filter: /./, namespace: "unused" }, () => ({ contents: "" }));
  },
};

/** Gives the directories of the packages whose code is now part of the build. */
export async function bundle(version) {
  const libraries = Object.fromEntries(ON_DEMAND.map((name) => [name, entryOf(name)]));
  const { metafile } = await build({
    entryPoints: { launch: "src/cli/launch.ts", cli: "src/cli/main.ts", index: "src/index.ts", ...libraries },
    outdir: "dist",
    bundle: true,
    format: "cjs",
    platform: "node",
    target: "node20",
    supported: { "dynamic-import": false },
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 200,
    define: { PROPAGATE_VERSION: JSON.stringify(version) },
    plugins: [onDemand],
    metafile: true,
  });
  const directories = Object.keys(metafile.inputs).flatMap(
    (input) => /.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0] ?? [],
  );
  return [...new Set(directories)].sort();
}

/** The main file of jsonc-parser hides its imports from a bundler. */
function entryOf(name) {
  return createRequire(import.meta.url).resolve(name === "jsonc-parser" ? "jsonc-parser/lib/esm/main.js" : name);
}
