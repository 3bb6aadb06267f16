// Start-up is most of a small dry run, so the product is built for it: as a few CommonJS files, each loaded only when
// it is needed. CommonJS starts faster than ES modules, and one file much faster than a package's many.
import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { build, transform } from "esbuild";

/** The libraries of `src/libraries.ts`, each of which becomes a file of its own. */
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

const COMPACT = { target: "node20", platform: "node", minifyWhitespace: true, minifySyntax: true, lineLimit: 200 };
const BUNDLE = { ...COMPACT, bundle: true, outdir: "dist", metafile: true };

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
  const [own, libraries] = await Promise.all([
    // esbuild splits ES modules only, so its chunks are turned into CommonJS afterwards.
    build({
      ...BUNDLE,
      entryPoints: { cli: "src/cli/main.ts", index: "src/index.ts" },
      format: "esm",
      splitting: true,
      write: false,
      define: { PROPAGATE_VERSION: JSON.stringify(version) },
      plugins: [onDemand],
    }),
    build({
      ...BUNDLE,
      entryPoints: {
        launch: "src/cli/launch.ts",
        ...Object.fromEntries(ON_DEMAND.map((name) => [name, entryOf(name)])),
      },
      format: "cjs",
      plugins: [onDemand],
    }),
  ]);
  for (const { path, text } of own.outputFiles) {
    const required = text.replace(/\bimport\(("\.\/[^"]+")\)/g, "Promise.resolve(require($1))");
    writeFileSync(path, (await transform(required, { ...COMPACT, format: "cjs" })).code);
  }
  const inputs = [own, libraries].flatMap(({ metafile }) => Object.keys(metafile.inputs));
  return [...new Set(inputs.flatMap((input) => /.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0] ?? []))].sort();
}

/** The main file of jsonc-parser hides its imports from a bundler. */
function entryOf(name) {
  return createRequire(import.meta.url).resolve(name === "jsonc-parser" ? "jsonc-parser/lib/esm/main.js" : name);
}
