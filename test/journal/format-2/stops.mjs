// The ways in which the stored runs of journal format 2 were stopped. A stored run holds its own family, so a change to a
// family or a cause here takes effect only when the run is recorded again.
import { at, once, SIGNALS } from "../../support/points.mjs";
import { remoteOf } from "../../support/repository.mjs";

/** What the user has written into core's source, and not committed, when the run starts. */
export const FIX = "the fix\n";

/** What the packing script of REWRITING makes of a source file. */
export const rewritten = (source) => source.toUpperCase();

const BUILD = `mkdir -p dist && cp src/index.js dist/index.js && ${at("build")}`;

const built = ({ scripts, tree, ...fields } = {}) => ({
  main: "dist/index.js",
  files: ["dist", "src"],
  scripts: { build: BUILD, ...scripts },
  tree: { ".gitignore": "node_modules/\ndist/\n", "src/index.js": "original\n", ...tree },
  ...fields,
});

const using = (name) => built({ dependencies: { [name]: "^1.0.0" } });
const pairWith = (core) => ({ core: built(core), app: using("core") });

const REWRITING = {
  scripts: {
    prepack: `tr a-z A-Z < src/index.js > "$HOME/upper" && cp "$HOME/upper" src/index.js && ${at("prepack")}`,
    postpublish: "git checkout -- src/index.js",
  },
};

/** The workspace gets two release commits, one before middle's and one after. */
const TWO_BATCHES = { kit: { members: { core: built(), app: using("middle") } }, middle: using("core") };

const kill = (point) => (sandbox) => once(sandbox, "core", point, SIGNALS["kill -9"]);
const refuseUploads = (_, proxy) => proxy.fail(403, { times: Infinity, match: ({ kind }) => kind === "upload" });
const rejectPush = (directory) => (sandbox) =>
  sandbox.write({ "hooks/pre-receive": "#!/bin/sh\nexit 1\n" }, remoteOf(sandbox, directory));

/**
 * - `isInstalled`: npm installs, with real lockfiles. The other families use Bun, and install nothing.
 * - `input`: the answers to the run's questions. Without it, the run has `--yes`.
 * - `mayTakeBack`: no registry holds the versions of the unpushed commits, so `abort` may undo those.
 * - `mayLeave`: files that a killed script changed, which `abort` cannot tell from the user's edits.
 */
export const STOPS = {
  "stepwise-before-upload": { strategy: "stepwise", family: pairWith(), cause: refuseUploads },
  "stepwise-after-upload": {
    strategy: "stepwise",
    family: pairWith({ scripts: { postpublish: at("postpublish") } }),
    cause: kill("postpublish"),
  },
  "build-first-before-upload": { strategy: "build-first", family: pairWith(), isInstalled: true, input: "n\n" },
  "build-first-after-upload": { strategy: "build-first", family: pairWith(), cause: rejectPush("app") },
  "together-before-upload": { strategy: "together", family: pairWith(), cause: refuseUploads, mayTakeBack: true },
  "together-after-upload": { strategy: "together", family: pairWith(), isInstalled: true, cause: rejectPush("core") },
  "open-pull-request": {
    strategy: "stepwise",
    family: pairWith(),
    config: { pollTimeout: 0, packages: { core: { delivery: "pull-request" } } },
  },
  "killed-in-packing": { strategy: "build-first", family: pairWith(REWRITING), cause: kill("prepack") },
  "killed-in-version-script": {
    strategy: "stepwise",
    family: pairWith({
      scripts: { version: `echo "## $npm_new_version" >> HISTORY.md && ${at("version")}` },
      tree: { "HISTORY.md": "## 1.0.0\n" },
    }),
    cause: kill("version"),
    mayLeave: ["HISTORY.md"],
  },
  "set-aside-for-postpublish": { strategy: "build-first", family: pairWith(REWRITING), input: "n\n" },
  "build-failed-after-tracked-build": {
    strategy: "build-first",
    family: pairWith({
      scripts: { build: `${BUILD} && cp src/index.js lib/index.js` },
      tree: { "lib/index.js": "original\n" },
    }),
    cause: (sandbox) => once(sandbox, "app", "build", "exit 3"),
  },
  "two-batches-before-upload": { strategy: "build-first", family: TWO_BATCHES, input: "n\n" },
  "two-batches-after-upload": { strategy: "build-first", family: TWO_BATCHES, cause: rejectPush("middle") },
};

/** Each package of a family, with its repository, its path within that, and the tag of its release. */
export function packagesOf(family) {
  return Object.entries(family).flatMap(([repository, { members }]) =>
    members
      ? Object.entries(members).map(([name, { scripts, dependencies }]) => {
          return { name, scripts, dependencies, repository, prefix: `packages/${name}/`, tag: `${name}@1.0.1` };
        })
      : [{ ...family[repository], name: repository, repository, prefix: "", tag: "v1.0.1" }],
  );
}

export function fixedFileOf(family) {
  const { repository, prefix } = packagesOf(family).find(({ name }) => name === "core");
  return `${repository}/${prefix}src/index.js`;
}
