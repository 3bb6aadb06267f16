import { expect, test } from "vitest";
import { shortfallsOf } from "../../src/plan/unreleased";
import { fullPlanOf, outline } from "../support/memory.mjs";

const pair = (version = "1.2.3") => ({ core: "1.0.0", app: { version, dependencies: { core: "^1.0.0" } } });

test.each([
  ["1.2.3", undefined, "1.2.4"],
  ["1.2.3", "minor", "1.3.0"],
  ["1.2.3", "major", "2.0.0"],
  ["0.2.3", "minor", "0.2.4"],
  ["0.2.3", "major", "0.3.0"],
  ["1.3.0-beta.1", "minor", "1.3.0-beta.2"],
  ["1.3.0-beta.1", "major", "2.0.0-beta.0"],
])("under auto, %s with commits of level %s becomes %s, as an origin and as a dependent", (from, level, to) => {
  const commitLevels = { "./app": level };
  expect(outline(pair(from), "app", { bump: "auto", commitLevels })).toEqual([`app ${to}`]);
  expect(outline(pair(from), "core", { dependents: "auto", commitLevels })[1]).toBe(`app ${to}: core ^1.0.1`);
});

test("an origin's own bump wins over --bump", () => {
  expect(outline(pair(), ["core", "app"], { bump: "major", bumps: { "./app": "minor" } })).toEqual([
    "core 2.0.0",
    "app 1.3.0: core ^2.0.0",
  ]);
  expect(outline(pair(), ["core", "app"], { bumps: { "./core": "none", "./app": "3.0.0" } })).toEqual(["app 3.0.0"]);
});

test.each([
  ["a feat as a patch warns", "1.2.3", { features: 1 }, ["core"], {}, [false]],
  ["a feat below 1.0.0 is a patch", "0.2.3", { features: 1 }, ["core"], {}, []],
  ["a breaking commit stops", "1.2.3", { breaking: 1 }, ["core"], {}, [true]],
  ["it stops as a minor too", "1.2.3", { breaking: 1 }, ["core"], { dependents: "minor" }, [true]],
  ["a minor is enough below 1.0.0", "0.2.3", { breaking: 1 }, ["core"], { dependents: "minor" }, []],
  ["every bump of 0.0.x breaks", "0.0.3", { breaking: 1 }, ["core"], {}, []],
  ["a major's prerelease may break", "2.0.0-rc.1", { breaking: 1 }, ["core"], {}, []],
  ["a name without a bump still stops", "1.2.3", { breaking: 1 }, ["core", "app"], {}, [true]],
  [
    "a name with a bump only warns",
    "1.2.3",
    { breaking: 1 },
    ["core", "app"],
    { bumps: { "./app": "patch" } },
    [false],
  ],
  ["a lone origin only warns", "1.2.3", { breaking: 1 }, ["app"], {}, [false]],
  ["what others publish only warns", "1.2.3", { breaking: 1 }, ["core"], { unpublished: ["app"] }, [false]],
])("%s", (_, version, counts, origins, options, stops) => {
  const ships = { "./app": { commits: 1, features: 0, breaking: 0, complete: true, ...counts } };
  const plan = { ...fullPlanOf(pair(version), origins, options), ships };
  expect(
    shortfallsOf(
      plan,
      origins.map((name) => `./${name}`),
    ).map((one) => one.stops),
  ).toEqual(stops);
});
