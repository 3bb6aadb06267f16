// For tests that look at what was really published: packages with a build, their tarballs, and their tags.
import { expect } from "vitest";
import { readTarball } from "../../src/registry/tarball";
import { TOKEN } from "./environment.mjs";
import { remoteOf } from "./repository.mjs";
import { usePublishedFamily } from "./runs.mjs";

export const BUILD = "mkdir -p dist && cp src/index.js dist/index.js";

/** The fields of a package that publishes an ignored `dist`, which its build makes from `src`. */
export function built({ scripts, tree, ...fields } = {}) {
  return {
    main: "dist/index.js",
    files: ["dist", "src"],
    scripts: { build: BUILD, ...scripts },
    tree: { ".gitignore": "node_modules/\ndist/\n", "src/index.js": "original", ...tree },
    ...fields,
  };
}

/** A family with real git and the built-in publish. It uses Bun, which starts fastest, unless told otherwise. */
export function useShippingFamily(registry, family, options) {
  return usePublishedFamily(registry, family, { git: true, manager: "bun", ...options });
}

/** The files in a published tarball, as text. */
export async function publishedFiles(registry, name, version = "1.0.1") {
  const { dist } = await registry.manifest(name, version);
  const response = await fetch(dist.tarball, { headers: { authorization: `Bearer ${TOKEN}` } });
  const { files } = readTarball(Buffer.from(await response.arrayBuffer()));
  return Object.fromEntries([...files].map(([path, content]) => [path, content.toString()]));
}

/** A file as the tag on the remote has it. */
export function atPushedTag(sandbox, directory, file, tag = "v1.0.1") {
  return sandbox.git(remoteOf(sandbox, directory), "show", `${tag}:${file}`);
}

/** The source in the tarball, its build, and the pushed tag all have this content. */
export async function expectShipped(sandbox, registry, name, content, version = "1.0.1") {
  const files = await publishedFiles(registry, name, version);
  const tagged = atPushedTag(sandbox, name, "src/index.js", `v${version}`);
  expect({ source: files["src/index.js"], build: files["dist/index.js"], tagged }).toEqual({
    source: content,
    build: content,
    tagged: content,
  });
  expect(sandbox.git(remoteOf(sandbox, name), "rev-parse", `v${version}^{}`)).toBe(
    sandbox.git(name, "rev-parse", "HEAD"),
  );
}

/** Every ref of a repository's remote. */
export const remoteRefs = (sandbox, directory) => sandbox.git(remoteOf(sandbox, directory), "for-each-ref");

/** A hook that fails until `mend` is called. */
export const FAILING_HOOK = '#!/bin/sh\n[ -e "$HOME/mended" ]\n';
