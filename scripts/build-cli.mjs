// Start-up is most of a small dry run, so the command line is built for it: as few CommonJS files, each loaded
// only when it is needed. CommonJS starts faster than ES modules, and one file much faster than a package's many.
import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { build, transform } from "esbuild";

/** Needed at once, so part of the first file. */
const AT_ONCE = ["commander", "semver"];
/** Needed by some dry runs, so each is one file of its own. */
const ON_DEMAND = ["jsonc-parser", "picocolors", "picomatch", "tinyglobby", "yaml"];

const COMPACT = { target: "node20", platform: "node", minifyWhitespace: true, minifySyntax: true, lineLimit: 200 };
const BUNDLE = { ...COMPACT, bundle: true, outdir: "dist", mainFields: ["module", "main"], metafile: true };

const onDemand = {
  name: "on-demand",
  setup({ onResolve, onLoad }) {
    onResolve({ filter: new RegExp(`^(${ON_DEMAND.join("|")})$`) }, ({ path, kind }) =>
      kind === "entry-point" ? undefined : { path: `./${path}.js`, external: true },
    );
    // Commander loads this, and all of Node's networking with it, for subcommands that are programs. We have none.
    onResolve({ filter: /^node:child_process$/ }, ({ importer }) =>
      /node_modules[\\/]commander/.test(importer) ? { path: "child_process", namespace: "unused" } : undefined,
    );
    onLoad({ filter: /./, namespace: "unused" }, () => ({ contents: "" }));
  },
};

/** Gives the names of the packages whose code is now part of the build. */
export async function buildCli({ version, dependencies }) {
  const [cli, libraries] = await Promise.all([
    // esbuild splits ES modules only, so its chunks are turned into CommonJS afterwards.
    build({
      ...BUNDLE,
      entryPoints: { cli: "src/cli/main.ts" },
      format: "esm",
      splitting: true,
      write: false,
      external: Object.keys(dependencies).filter((name) => ![...AT_ONCE, ...ON_DEMAND].includes(name)),
      define: { PROPAGATE_VERSION: JSON.stringify(version) },
      plugins: [onDemand],
    }),
    build({
      ...BUNDLE,
      entryPoints: Object.fromEntries(ON_DEMAND.map((name) => [name, entryOf(name)])),
      format: "cjs",
      plugins: [onDemand],
    }),
  ]);
  for (const { path, text } of cli.outputFiles) {
    const required = text.replace(/\bimport\(("\.\/[^"]+")\)/g, "Promise.resolve(require($1))");
    writeFileSync(path, (await transform(required, { ...COMPACT, format: "cjs" })).code);
  }
  const inputs = [cli, libraries].flatMap(({ metafile }) => Object.keys(metafile.inputs));
  return [...new Set(inputs.flatMap((input) => /.*node_modules\/([^/]+)/.exec(input)?.[1] ?? []))].sort();
}

/** A package's CommonJS build, except for jsonc-parser, whose own hides its imports from a bundler. */
function entryOf(name) {
  return name === "jsonc-parser" ? name : createRequire(import.meta.url).resolve(name);
}
