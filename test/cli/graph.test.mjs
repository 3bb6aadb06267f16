import { describe, expect, test } from "vitest";
import { propagate, useSandbox } from "../support/index.mjs";
import { jsonOf, manifests, outputOf, useExample } from "./helpers.mjs";

describe("graph", () => {
  test("it draws every package, or the dependents of one", async () => {
    const sandbox = await useExample();
    expect((await outputOf(sandbox, ["graph"])).split("\n")).toEqual([
      "chuck 1.7.12",
      "└─ ./alice",
      "dylan 0.3.1",
      "└─ bernard 1.3.2",
      "   └─ also (dev): ./alice",
      "freddie 1.0.4",
      "├─ erica 2.1.3",
      "│  └─ also: bernard",
      "└─ also (dev): chuck",
      "",
      "Below each package are those that depend on it.",
      "  also      further dependents, which have their own line elsewhere",
      "  dev       through devDependencies",
      "",
    ]);
    expect(await outputOf(sandbox, ["graph", "chuck"])).toMatch(/^chuck 1.7.12\n└─ .\/alice\n\nBelow[^\n]*\n$/);
    expect(await outputOf(sandbox, ["graph", "freddie"])).toContain("└─ chuck 1.7.12 (dev)\n   └─ ./alice\n");
  });

  test("a held dev pin on a dependent does not take the bottom package off the top", async () => {
    const sandbox = await useSandbox();
    const app = { version: "2.0.0", dependencies: { core: "^1.0.0" } };
    sandbox.write(manifests({ app, core: { devDependencies: { app: "1.0.0" } } }));
    expect(await outputOf(sandbox, ["graph"])).toMatch(/^core 1.0.0\n└─ app 2.0.0\n {3}└─ also \(dev, held\): core\n/);
  });

  test("--format chooses Mermaid, DOT or JSON", async () => {
    const sandbox = await useExample();
    const drawn = (format) => outputOf(sandbox, ["graph", "bernard", "--format", format]);
    expect(await drawn("mermaid")).toBe('flowchart LR\n  n0["./alice"]\n  n1["bernard 1.3.2"]\n  n1 -.-> n0\n');
    expect(await drawn("dot")).toMatch(/^digraph .*n1 -> n0 \[style=dashed.*\}\n$/s);
    const graph = await jsonOf(sandbox, ["graph", "bernard"]);
    expect(JSON.parse(await drawn("json"))).toEqual(graph);
    expect(graph).toEqual({
      formatVersion: 1,
      origin: "./bernard",
      nodes: [
        { directory: "./alice", name: null, version: null },
        { directory: "./bernard", name: "bernard", version: "1.3.2" },
      ],
      edges: [
        { dependency: "./bernard", dependent: "./alice", field: "devDependencies", range: "^1.3.2", held: false },
      ],
    });
  });
});

describe("check", () => {
  test("held ranges and configuration that names nothing are listed, and pass", async () => {
    const sandbox = await useExample({
      ...manifests({ old: { dependencies: { erica: "^1.0.0" } } }),
      ".propagaterc": { directories: ["../gone"], ignoredBuilds: ["absent", "chuck"], packages: { "./lost": {} } },
    });
    const { code, stdout, stderr } = await propagate(sandbox, ["check"]);
    expect(code).toBe(0);
    expect(stdout).toMatch(/'\.\/old' dependencies "erica".*ignoredBuilds: "absent"\n {2}packages: "\.\/lost"\n/s);
    expect(stderr).toContain('"../gone", which is no directory');
  });

  test.each([
    ["dependencies", { a: { dependencies: { b: "^1.0.0" } }, b: { dependencies: { a: "^1.0.0" } } }],
    ["devDependencies", { a: { devDependencies: { b: "^1.0.0" } }, b: { devDependencies: { a: "^1.0.0" } } }],
  ])("a cycle in %s fails, until one of its packages is ignored", async (graph, packages) => {
    const sandbox = await useExample(manifests(packages));
    const { code, stdout } = await propagate(sandbox, ["check", "--json"]);
    expect([code, JSON.parse(stdout)]).toMatchObject([1, { ok: false, cycles: [{ graph, path: ["a", "b", "a"] }] }]);
    sandbox.write({ ".propagaterc": { ignoredDependencies: ["b"] } });
    expect(await jsonOf(sandbox, ["check"])).toMatchObject({ ok: true, cycles: [] });
  });

  test("a library that is built by a tool that uses it passes", async () => {
    const sandbox = await useSandbox();
    sandbox.copyFixture("cycle");
    expect(await outputOf(sandbox, ["check"])).toBe("2 packages: 0 cycles, 0 duplicate names.\n");
  });

  test("a duplicate name fails", async () => {
    const { code, stdout } = await propagate(await useExample(manifests({ twin: { name: "dylan" } })), ["check"]);
    expect([code, stdout]).toEqual([1, expect.stringContaining('"dylan": ./dylan, ./twin')]);
  });
});

test.each(["check", "graph", "status"])("%s warns when it finds no package", async (command) => {
  expect((await propagate(await useSandbox(), [command])).stderr).toContain("Found no packages");
});
