import { expect, test } from "vitest";
import { useProject, VERSIONS } from "../../managers/project.mjs";
import { createRepository, useRegistry } from "../../support/index.mjs";

const registry = useRegistry();
const README = "# App\n\nDoes things.\n";

const FIELDS = {
  main: "lib/index.js",
  bin: "./bin/run.js",
  repository: "me/app",
  author: "The team <team@example.invalid>",
  directories: { man: "man" },
  scripts: { test: "./node_modules/.bin/check" },
  optionalDependencies: { outside: "^1.0.0" },
  publishConfig: { access: "public" },
};

const FILES = {
  "README.md": README,
  AUTHORS: "A contributor\n",
  "lib/index.js": "",
  "lib/index.d.ts": "",
  "bin/run.js": "#!/usr/bin/env node\n",
  "man/app.1": "",
  ".gitignore": "node_modules\n.yarn\n.pnp.*\n",
};

/** About the program that uploads, or about the bytes, which differ in their version. */
const NOT_COMPARED = /^(_(?!id).*|dist|integrity|shasum)$/;

/** The fields that ours has and the manager's own lacks. Each only describes the package, or the commit. */
const ADDED = {
  "pnpm 10": ["gitHead"],
  "pnpm 11": ["gitHead", "readmeFilename"],
  "pnpm 12": ["readmeFilename"],
  "Yarn 1": ["gitHead", "gypfile", "types", "bugs", "homepage", "directories"],
  // Yarn 4 sends the README beside the manifest, where Verdaccio does not look for it.
  "Yarn 4": ["readme", "readmeFilename"],
  Bun: ["gitHead"],
};

/** Yarn 1 completes a manifest as npm does, but spells these otherwise. */
const SPELLED_AS_BY_NPM = {
  "Yarn 1": {
    repository: { type: "git", url: "git+https://github.com/me/app.git" },
    scripts: { test: "check", install: "node-gyp rebuild" },
  },
};

test.each(VERSIONS.map((version) => [version.title, version]))(
  "%s: the registry's document is what its own publish gives",
  async (title, version) => {
    const { proxy, sandbox, save, prepare, pack, upload, publishByHand } = await useProject(registry, version);
    await registry.seed({ name: "outside", version: "1.0.0" });
    save(FIELDS, FILES);
    await prepare();
    sandbox.write({ "binding.gyp": "{}" });
    createRepository(sandbox, ".", { remote: false });
    expect(await publishByHand()).toMatchObject({ ok: true });
    const own = await registry.document("app");
    registry.reset();
    await upload(await pack(), { gitHead: sandbox.git(".", "rev-parse", "HEAD") });
    const ours = await registry.document("app");

    const [sentByHand, sent] = proxy.uploads();
    const compared = (manifest, leftOut = []) =>
      Object.fromEntries(Object.entries(manifest).filter(([key]) => !NOT_COMPARED.test(key) && !leftOut.includes(key)));
    expect(compared(sent.manifest, ADDED[title])).toEqual({
      ...compared(sentByHand.manifest),
      ...SPELLED_AS_BY_NPM[title],
    });
    expect([sent.access, sent.tag, ours["dist-tags"]]).toEqual([sentByHand.access, sentByHand.tag, own["dist-tags"]]);
    expect([ours.readme, own.readme]).toEqual([README, title === "Yarn 4" ? "" : README]);
    expect(ours.versions["1.0.0"].dist.tarball).toBe(own.versions["1.0.0"].dist.tarball);
  },
);
