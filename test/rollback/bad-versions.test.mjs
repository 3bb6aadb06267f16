import fc from "fast-check";
import pickAsNpm from "npm-pick-manifest";
import semver from "semver";
import { expect, test } from "vitest";
import { findBadVersions } from "../../src/rollback/bad-versions";
import { seeded } from "../support/fuzz.mjs";

/** From `{ "core@1.0.0": fields }`. The last version is `latest`, unless it has another `tag`. */
function documentsOf(history) {
  const documents = new Map();
  for (const [specifier, { tag = "latest", ...fields }] of Object.entries(history)) {
    const [name, version] = specifier.split("@");
    const document = documents.get(name) ?? { name, versions: {}, "dist-tags": {} };
    document.versions[version] = { name, version, ...fields };
    document["dist-tags"][tag] = version;
    documents.set(name, document);
  }
  return documents;
}

const releaseOf = (specifier) => ({ name: specifier.split("@")[0], version: specifier.split("@")[1] });
const needs = (dependencies) => ({ dependencies });
const CORE = { "core@1.0.0": {}, "core@1.0.1": {} };
const BACK = "core 1.0.1 -> 1.0.0";
const withApp = (fields) => ({ ...CORE, "app@1.0.0": {}, "app@1.0.1": fields });
const BOTH = ["app 1.0.1 -> 1.0.0", BACK];

test.each([
  ["a raised range", withApp(needs({ core: "^1.0.1" })), BOTH],
  ["a range that a good version meets", withApp(needs({ core: "^1.0.0" })), [BACK]],
  ["a range that no version meets", withApp(needs({ core: "^2.0.0" })), [BACK]],
  ["an alias", withApp(needs({ old: "npm:core@1.0.1" })), BOTH],
  ["an alias of another package", withApp(needs({ core: "npm:other@1.0.1" })), [BACK]],
  ["a loose range", withApp(needs({ core: ">=01.0.1" })), BOTH],
  ["an optional dependency", withApp({ optionalDependencies: { core: "~1.0.1" } }), BOTH],
  [
    "an optional peer",
    withApp({ peerDependencies: { core: "^1.0.1" }, peerDependenciesMeta: { core: { optional: true } } }),
    BOTH,
  ],
  ["a dev dependency", withApp({ devDependencies: { core: "^1.0.1" } }), [BACK]],
  [
    "open ranges",
    withApp(needs({ core: "*", a: "npm:core", b: "npm:core@latest", c: "npm:core@constructor" })),
    [BACK],
  ],
  ["what is no range", withApp({ ...needs({ core: "github:a/core#1.0.1" }), peerDependencies: { core: 1 } }), [BACK]],
  ["a fix that is out", { ...withApp(needs({ core: "^1.0.1" })), "core@1.0.2": {} }, ["core 1.0.1"]],
  [
    "a fix that is deprecated",
    { ...withApp(needs({ core: "^1.0.1" })), "core@1.0.2": { deprecated: "No.", tag: "next" } },
    BOTH,
  ],
  [
    "a dist-tag that stays on it",
    { ...withApp(needs({ core: "next" })), "core@1.0.1": { tag: "next" } },
    ["app 1.0.1 -> 1.0.0", "core 1.0.1 next"],
  ],
  [
    "a prerelease and a deprecated version below",
    { "core@0.9.0": {}, "core@1.0.0": { deprecated: "Old." }, "core@1.0.1-rc.0": {}, "core@1.0.1": {} },
    ["core 1.0.1 -> 0.9.0"],
  ],
  [
    "no good version",
    { "core@1.0.1": {}, "app@1.0.0": needs({ core: "latest" }), "app@1.0.1": needs({ core: "" }) },
    ["app 1.0.0 1.0.1 latest", "core 1.0.1 latest"],
  ],
  [
    "a good version only above latest, which pnpm passes over",
    { "core@1.0.1": {}, "core@1.1.0": { tag: "next" }, "app@1.0.0": needs({ core: "^1.0.0" }) },
    ["app 1.0.0 latest", "core 1.0.1 latest"],
  ],
  [
    "an old version with a dependency that was dropped",
    { ...CORE, "app@1.0.0": needs({ core: "1.0.1" }), "app@2.0.0": {} },
    ["app 1.0.0", BACK],
  ],
  [
    "a cycle that has a way out",
    { ...withApp(needs({ core: "^1.0.1" })), "core@1.0.2": needs({ app: "^1.0.1" }) },
    ["core 1.0.1"],
  ],
  [
    "a cycle that has none",
    { ...withApp(needs({ core: "1.0.1" })), "core@1.0.2": needs({ app: "^1.0.1" }) },
    ["core 1.0.1 1.0.2 -> 1.0.0", "app 1.0.1 -> 1.0.0"],
  ],
])("core@1.0.1 is taken back, with %s", (_, history, expected) => {
  const found = findBadVersions(documentsOf(history), [releaseOf("core@1.0.1")]);
  const lines = found.map(({ name, versions, returnsTo, badTags }) =>
    [name, ...versions.map(({ version }) => version), ...(returnsTo ? ["->", returnsTo] : []), ...badTags].join(" "),
  );
  expect(lines).toEqual(expected);
});

const NAMES = ["a", "b", "c", "d"];
const VERSIONS = ["0.9.0", "1.0.0", "1.0.1", "1.1.0-rc.0", "1.1.0", "2.0.0"];
const rarely = (value) => fc.nat(5).map((die) => (die === 0 ? value : undefined));

const range = fc.oneof(
  {
    weight: 4,
    arbitrary: fc
      .tuple(fc.constantFrom("^", "~", "", ">="), fc.constantFrom(...VERSIONS))
      .map((parts) => parts.join("")),
  },
  fc.constantFrom("*", "", "latest", "next", "1.0.1 || 2.0.0"),
);
const dependency = fc.record({
  field: fc.constantFrom("dependencies", "optionalDependencies", "peerDependencies", "devDependencies"),
  name: fc.constantFrom(...NAMES),
  range,
  isAlias: rarely(true),
});
const publish = fc.record({
  name: fc.constantFrom(...NAMES),
  version: fc.constantFrom(...VERSIONS),
  tag: rarely("next"),
  deprecated: rarely("Old."),
  uses: fc.array(dependency, { maxLength: 3 }),
});
const story = fc
  .tuple(
    fc.array(publish, { minLength: 4, maxLength: 24, size: "max" }),
    fc.array(fc.nat(), { minLength: 1, maxLength: 3 }),
  )
  .map(([publishes, picks]) => {
    const history = {};
    for (const { name, version, uses, ...fields } of publishes) {
      for (const [at, use] of uses.entries()) {
        const entry = use.isAlias ? { [`alias-${at}`]: `npm:${use.name}@${use.range}` } : { [use.name]: use.range };
        fields[use.field] = { ...fields[use.field], ...entry };
      }
      history[`${name}@${version}`] = fields;
    }
    const all = Object.keys(history);
    return { history, named: picks.map((pick) => all[pick % all.length]) };
  });

const idOf = ({ name, version }) => `${name}@${version}`;
const manifestsOf = (documents) => [...documents.values()].flatMap(({ versions }) => Object.values(versions));

function rangesOf({ dependencies, optionalDependencies, peerDependencies }) {
  return [dependencies, optionalDependencies, peerDependencies]
    .flatMap((table) => Object.entries(table ?? {}))
    .map(([key, text]) => /^npm:(.+)@(.*)$/.exec(text)?.slice(1) ?? [key, text]);
}

const PICKERS = [
  function npm(document, wanted) {
    try {
      return pickAsNpm(document, wanted || "*");
    } catch (error) {
      if (error.code !== "ETARGET") throw error;
    }
  },
  function pnpm({ versions, "dist-tags": tags }, wanted) {
    if (semver.validRange(wanted) === null) return versions[tags[wanted]];
    if (tags.latest && (["*", ""].includes(wanted) || semver.satisfies(tags.latest, wanted)))
      return versions[tags.latest];
    const all = Object.keys(versions);
    const current = all.filter((version) => !versions[version].deprecated);
    return versions[semver.maxSatisfying(current, wanted) ?? semver.maxSatisfying(all, wanted)];
  },
];

const picksOf = (documents, [name, wanted]) =>
  documents.has(name) ? PICKERS.flatMap((pick) => pick(documents.get(name), wanted) ?? []) : [];

function writesOf(documents, named) {
  const found = findBadVersions(documents, named.map(releaseOf));
  const moves = found.flatMap(({ name, returnsTo }) =>
    returnsTo ? (to) => Object.assign(to.get(name)["dist-tags"], { latest: returnsTo }) : [],
  );
  const deprecations = found.flatMap(({ name, versions }) =>
    versions.flatMap(({ version, deprecated }) =>
      deprecated ? [] : (to) => Object.assign(to.get(name).versions[version], { deprecated: "Bad." }),
    ),
  );
  const bad = found.flatMap(({ name, versions }) => versions.map(({ version }) => `${name}@${version}`));
  return { writes: [...moves, ...deprecations], bad: new Set(bad) };
}

function after(documents, writes) {
  const copy = structuredClone(documents);
  for (const write of writes) write(copy);
  return copy;
}

/** What a maintainer would do: take back, see what the package managers then install, and go on until that is clean. */
function takeBackByTrial(original, named) {
  for (const bad = new Set(named); ; ) {
    const documents = structuredClone(original);
    for (const manifest of manifestsOf(documents)) if (bad.has(idOf(manifest))) manifest.deprecated ??= "Bad.";
    for (const { name, versions, "dist-tags": tags } of documents.values()) {
      const current = Object.keys(versions).filter((one) => !versions[one].deprecated && !semver.prerelease(one));
      if (bad.has(`${name}@${tags.latest}`))
        tags.latest = semver.maxSatisfying(current, `<${tags.latest}`) ?? tags.latest;
    }
    // Among versions that are all deprecated, it is chance whether the bad one is the highest.
    const hasNoChoice = ([name, wanted]) => {
      const { versions = {}, "dist-tags": tags } = documents.get(name) ?? {};
      const admitted = Object.values(versions).filter(
        ({ version }) => semver.satisfies(version, wanted) || (["*", ""].includes(wanted) && version === tags.latest),
      );
      return admitted.every(({ deprecated }) => deprecated) && admitted.some((one) => bad.has(idOf(one)));
    };
    const getsBad = (need) => picksOf(documents, need).some((one) => bad.has(idOf(one))) || hasNoChoice(need);
    const more = manifestsOf(documents).filter((one) => !bad.has(idOf(one)) && rangesOf(one).some(getsBad));
    if (more.length === 0) return { documents, bad };
    for (const one of more) bad.add(idOf(one));
  }
}

test("on any history, an install of what is not taken back gets no bad version, and nothing good is taken back", () => {
  let spread = 0;
  fc.assert(
    fc.property(story, ({ history, named }) => {
      const before = documentsOf(history);
      const { writes, bad } = writesOf(before, named);
      const documents = after(before, writes);
      const kept = manifestsOf(documents).filter((one) => !bad.has(idOf(one)));
      const returnable = kept.filter(({ name, version, deprecated }) => {
        const { latest } = before.get(name)["dist-tags"];
        return latest && !deprecated && !semver.prerelease(version) && semver.lte(version, latest);
      });
      const asked = [
        ...kept.flatMap(rangesOf),
        ...returnable.flatMap(({ name }) => [
          [name, "latest"],
          [name, "*"],
        ]),
      ];
      const installed = asked.flatMap((need) => picksOf(documents, need)).map(idOf);
      expect(installed.filter((id) => bad.has(id) || named.includes(id))).toEqual([]);
      expect({ documents, bad }).toEqual(takeBackByTrial(before, named));
      if (bad.size > new Set(named).size) spread++;
    }),
    seeded(250),
  );
  expect(spread).toBeGreaterThan(seeded(250).numRuns / 5);
});

test("stopped after any write, or with any of them refused, a second rollback leads to the same end", () => {
  fc.assert(
    fc.property(story, fc.nat(), ({ history, named }, refusals) => {
      const before = documentsOf(history);
      const { writes } = writesOf(before, named);
      const end = after(before, writes);
      const prefixes = writes.map((_, at) => writes.slice(0, at + 1));
      for (const done of [...prefixes, writes.filter((_, at) => (refusals >> at) & 1)]) {
        const halfway = after(before, done);
        const rest = writesOf(halfway, named).writes;
        expect(after(halfway, rest)).toEqual(end);
        expect(rest).toHaveLength(writes.length - done.length);
      }
    }),
    seeded(250),
  );
});
