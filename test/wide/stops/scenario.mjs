// A family, the moments at which its user edits it or stops the run, and how the run is ended: as data, and as text.
import fc from "fast-check";
import { at, hookAt } from "../../support/points.mjs";
import { REWRITE } from "./story.mjs";

/** The files that the user writes. A packing script may rewrite the first, and the version script appends to the last. */
export const FILES = { rewritten: "src/index.js", source: "src/other.js", new: undefined, changelog: "HISTORY.md" };

const SHAPES = { pair: ["core", "app"], chain: ["core", "middle", "app"], workspace: ["core", "middle", "app"] };

/** Each has the point "prepack" after its rewriting, and the point "restore" before it takes that back. */
const PACKING = {
  "only looks": { prepack: at("prepack"), postpublish: at("restore") },
  "has no postpublish": { prepack: at("prepack"), postpack: at("restore") },
  "rewrites, and postpublish checks out": restoredBy("postpublish", "true", "git checkout -- src/index.js"),
  "rewrites, and postpack checks out": restoredBy("postpack", "true", "git checkout -- src/index.js"),
  "rewrites, and postpublish copies back": restoredBy("postpublish", "cp src/index.js kept", "mv kept src/index.js"),
  "rewrites, and postpack copies back": restoredBy("postpack", "cp src/index.js kept", "mv kept src/index.js"),
};

function restoredBy(script, keep, restore) {
  return { prepack: `${keep} && ${REWRITE} && ${at("prepack")}`, [script]: `${at("restore")} && ${restore}` };
}

const POINTS = ["install", "version", "build", "test", "prepack", "restore", "hook"];

const kind = fc.constantFrom(...Object.keys(FILES));
const signal = fc.constantFrom("kill -9", "Ctrl-C");

export const scenarios = fc.constantFrom(...Object.keys(SHAPES)).chain((shape) => {
  const name = fc.constantFrom("core", ...SHAPES[shape]);
  const event = (signals) =>
    fc.record({ name, point: fc.constantFrom(...POINTS), kind: fc.option(kind, { freq: 3 }), signal: signals });
  return fc
    .record({
      shape: fc.constant(shape),
      packing: fc.constantFrom(...Object.keys(PACKING)),
      hasTrackedLib: fc.boolean(),
      hasScratchFile: fc.boolean(),
      before: fc.uniqueArray(kind, { minLength: 1, maxLength: 2 }),
      during: fc.tuple(event(signal), fc.array(event(fc.option(signal, { freq: 2 })), { maxLength: 2 })),
      after: fc.array(fc.record({ name, kind }), { maxLength: 2 }),
      ending: fc.constantFrom("resume", "resume", "abort"),
    })
    .map(withMarks);
});

/** Gives each edit its file, and a mark that no other edit has. */
function withMarks(scenario) {
  let count = 0;
  const marked = (edit) => {
    if (!edit.kind) return edit;
    const mark = `mark-${++count}-end`;
    // A script that takes back its own rewriting takes such an edit with it, before any tool can see that edit.
    const isHidden = edit.kind === "rewritten" && isRewriting(scenario) && ["prepack", "restore"].includes(edit.point);
    return { ...edit, mark, file: (isHidden ? FILES.source : FILES[edit.kind]) ?? `src/new-${count}.js` };
  };
  const placeOf = (event) => `${scriptDirectoryOf(scenario, event)} ${event.point}`;
  const events = scenario.during.flat();
  return {
    ...scenario,
    before: scenario.before.map((kind) => marked({ name: "core", kind })),
    during: events.filter((event) => events.find((other) => placeOf(other) === placeOf(event)) === event).map(marked),
    after: scenario.after.map(marked),
  };
}

export const namesOf = ({ shape }) => SHAPES[shape];

export const isRewriting = ({ packing }) => packing.startsWith("rewrites");

export const hasPostpublish = ({ packing }) => "postpublish" in PACKING[packing];

/** In a workspace, core and middle are the members of kit. */
export function locate({ shape }, name) {
  return shape === "workspace" && name !== "app"
    ? { repository: "kit", prefix: `packages/${name}/`, tag: `${name}@1.0.1` }
    : { repository: name, prefix: "", tag: "v1.0.1" };
}

/** The last part of the directory in which the script with that point runs. */
export function scriptDirectoryOf(scenario, { name, point }) {
  return ["install", "hook"].includes(point) ? locate(scenario, name).repository : name;
}

export const COMMANDS = { install: at("install") };

export const HOOKS = { ".git/hooks/pre-commit": hookAt("hook") };

export function familyOf(scenario) {
  const build = [
    scenario.hasScratchFile && "touch src/$$.tmp",
    scenario.hasTrackedLib && "rm -rf lib",
    "mkdir -p dist && cat src/*.js > dist/index.js",
    at("build"),
    scenario.hasTrackedLib && "mkdir lib && cp dist/index.js lib",
    scenario.hasScratchFile && "rm src/$$.tmp",
  ];
  const names = namesOf(scenario);
  const describe = (_, index) => ({
    main: "dist/index.js",
    files: ["dist", "lib", "src"],
    dependencies: index > 0 ? { [names[index - 1]]: "^1.0.0" } : undefined,
    scripts: {
      version: `echo "## $npm_new_version" >> HISTORY.md && ${at("version")}`,
      build: "sh build.sh",
      test: at("test"),
      ...PACKING[scenario.packing],
    },
    tree: {
      ".gitignore": "node_modules/\ndist/\n",
      "build.sh": build.filter(Boolean).join(" && "),
      "src/index.js": "index\n",
      "src/other.js": "other\n",
      "HISTORY.md": "## 1.0.0\n",
      ...(scenario.hasTrackedLib && { "lib/index.js": "index\nother\n" }),
    },
  });
  const packages = Object.fromEntries(names.map((name, index) => [name, describe(name, index)]));
  if (scenario.shape !== "workspace") return packages;
  const { app, ...members } = packages;
  return { kit: { members }, app };
}

export function describeScenario(scenario) {
  const writes = ({ name, mark, file }) => `the user appends ${mark} to ${file} of ${name}`;
  const happens = (event) => [event.mark && writes(event), event.signal].filter(Boolean).join(", then ") || "nothing";
  return [
    `Family: a ${scenario.shape} of ${namesOf(scenario).join(", ")}`,
    `Build: an ignored dist${scenario.hasTrackedLib ? ", a tracked lib" : ""}${scenario.hasScratchFile ? ", a scratch file" : ""}`,
    `Packing: prepack ${scenario.packing}`,
    ...scenario.before.map((edit) => `Before the run: ${writes(edit)}`),
    ...scenario.during.map((event) => `At "${event.point}" of ${event.name}: ${happens(event)}`),
    ...scenario.after.map((edit) => `After the first stop: ${writes(edit)}`),
    `Then: ${scenario.ending}`,
  ].join("\n");
}
