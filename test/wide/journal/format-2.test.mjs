// Runs that were stopped under journal format 2 still resume and abort.
import { describe, expect, test } from "vitest";
import { FIX, fixedFileOf, packagesOf, rewritten, STOPS } from "../../journal/format-2/stops.mjs";
import { rebuildRun } from "../../journal/format-2/storage.mjs";
import { propagate, remoteOf, repositoryState, useProxy, useRegistry, useSandbox } from "../../support/index.mjs";
import { installPoints } from "../../support/points.mjs";
import { branchesOf, merge } from "../../support/reviews.mjs";
import { configure, expectExit } from "../../support/runs.mjs";
import { atPushedTag, publishedFiles, remoteRefs } from "../../support/shipped.mjs";

const registry = useRegistry();
const RESUME = ["resume", "--yes"];

describe.each(Object.keys(STOPS))("a run of format 2: %s", (name) => {
  const { family, mayTakeBack, mayLeave = [] } = STOPS[name];
  const repositories = Object.keys(family);
  const packages = packagesOf(family);

  test("resume releases each package once, as it is tagged", async () => {
    const { sandbox, proxy } = await useStoppedRun(name);
    const missing = [];
    for (const pkg of packages) if (!(await registry.manifest(pkg.name, "1.0.1"))) missing.push(`${pkg.name}@1.0.1`);
    if (branchesOf(sandbox, repositories[0]).length > 0) merge(sandbox, repositories[0]);
    configure(sandbox, { pollTimeout: 60 });

    let result = await propagate(sandbox, RESUME);
    // The run may stop once, to say which files it has put back.
    if (name === "killed-in-packing" && result.code === 1) result = await propagate(sandbox, RESUME);
    expectExit(result, 0);

    const uploaded = proxy.uploads().map(({ specifier }) => specifier);
    expect(uploaded.sort()).toEqual(missing.sort());
    for (const pkg of packages) await expectReleased(sandbox, pkg);
    for (const directory of repositories)
      expect(repositoryState(sandbox, directory)).toMatchObject({ clean: true, pushed: true });
    await expectNoRun(sandbox);
  });

  test("abort leaves the user's fix and nothing half done, and makes nothing public", async () => {
    const { sandbox, proxy } = await useStoppedRun(name);
    const headOf = (directory) => sandbox.git(directory, "rev-parse", "HEAD");
    const startOf = (directory) => sandbox.git(directory, "rev-list", "--max-parents=0", "HEAD");
    const before = repositories.map((directory) => [directory, headOf(directory), remoteRefs(sandbox, directory)]);

    expectExit(await propagate(sandbox, ["abort", "--yes"]), 0);

    expect(sandbox.read(fixedFileOf(family))).toBe(FIX);
    for (const [directory, head, refs] of before) {
      expect(mayTakeBack ? [head, startOf(directory)] : [head]).toContain(headOf(directory));
      expect(remoteRefs(sandbox, directory)).toBe(refs);
      const changes = sandbox.git(directory, "status", "--porcelain").split("\n").filter(Boolean);
      const isAllowed = (file) => `${directory}/${file}` === fixedFileOf(family) || mayLeave.includes(file);
      expect(changes.filter((line) => !line.startsWith(" M ") || !isAllowed(line.slice(3)))).toEqual([]);
    }
    expect(proxy.requests.filter(({ method }) => method !== "GET")).toEqual([]);
    await expectNoRun(sandbox);
  });
});

/** Whatever stopped the run is gone. */
async function useStoppedRun(name) {
  const proxy = await useProxy(registry);
  const sandbox = await useSandbox({ registry: proxy });
  installPoints(sandbox);
  await rebuildRun(name, sandbox, registry);
  return { sandbox, proxy };
}

async function expectReleased(sandbox, { name, repository, prefix, tag, scripts, dependencies = {} }) {
  expect([await registry.versions(name), await registry.tags(name)]).toEqual([["1.0.0", "1.0.1"], { latest: "1.0.1" }]);
  const tagged = (file) => `${atPushedTag(sandbox, repository, prefix + file, tag)}\n`;
  const isTagged = (file) => sandbox.git(remoteOf(sandbox, repository), "ls-tree", tag, prefix + file) !== "";
  const source = name === "core" ? FIX : "original\n";
  const files = await publishedFiles(registry, name);
  expect({ tag: tagged("src/index.js"), tarball: files["src/index.js"], build: files["dist/index.js"] }).toEqual({
    tag: source,
    tarball: scripts.prepack ? rewritten(source) : source,
    build: source,
  });
  expect(JSON.parse(files["package.json"])).toEqual(JSON.parse(tagged("package.json")));
  if (isTagged("lib/index.js")) expect(tagged("lib/index.js")).toBe(source);
  if (scripts.version) expect(tagged("HISTORY.md")).toBe("## 1.0.0\n## 1.0.1\n");
  for (const dependency of Object.keys(dependencies)) {
    expect(JSON.parse(files["package.json"]).dependencies[dependency]).toBe("^1.0.1");
    const { dist } = await registry.manifest(dependency, "1.0.1");
    if (isTagged("package-lock.json")) expect(tagged("package-lock.json")).toContain(dist.integrity);
  }
}

async function expectNoRun(sandbox) {
  expect(JSON.parse((await propagate(sandbox, ["status", "--json"])).stdout).unfinished).toBe(null);
}
