// Which finished tasks no longer count, by the real table of tasks.
import { describe, expect, test } from "vitest";
import { withSource } from "../../src/journal/source-state";
import { outdatedTasks } from "../../src/review/outdated";
import { TASKS } from "../../src/tasks/table";

const RULES = Object.entries(TASKS);
const RELEASED = "install build test commit pack push";
const BUILT = "switch-for-build install build test pack";

/** `results` has the serial of each task that is done; `earlier` and `others` are about the workspace's other batches. */
function inputsOf({ results, earlier, others = [], ...facts }) {
  const latest = (tasks) => Math.max(0, ...tasks.map((name) => results[name] ?? 0)) || undefined;
  return {
    ...{ source: "s1", manifests: "m1", packedSource: "s1", gotOtherDependencies: false, wasOverwritten: false },
    ...facts,
    resultOf: (tasks, among) => (among === "earlier batches" ? earlier : latest(tasks)),
    wasLastForOthers: (tasks) => tasks.some((name) => others.includes(name)),
  };
}

/** Does these tasks in their order, and then `later` ones. Gives those that no longer count after the change. */
function outdatedAfter(done, { later = [], ...change }) {
  const [results, keys] = [{}, {}];
  for (const [at, name] of [...done.split(" "), ...later].entries()) {
    keys[name] = TASKS[name].key?.(inputsOf({ results }));
    results[name] = at + 1;
  }
  const outdated = outdatedTasks(RULES, inputsOf({ results, ...change }), (name) => (keys[name] ? [keys[name]] : []));
  return outdated.map(({ task }) => task).join(" ");
}

const EDIT = { source: "s2", packedSource: "s2" };

test.each([
  ["nothing has changed", RELEASED, {}, ""],
  ["the source is edited", RELEASED, EDIT, "build test pack commit push"],
  ["a manifest is edited", RELEASED, { ...EDIT, manifests: "m2" }, "install build test pack commit push"],
  ["a package without a build is edited", "install commit pack", EDIT, "pack commit"],
  ["a hook has changed the same file again", RELEASED, { packedSource: "s2" }, "pack"],
  ["the tarball was refused", "install build test commit", { refusals: 1 }, "build test commit"],
  ["a build was configured since", "install test commit pack", { later: ["build"] }, "test pack commit"],
  ["a test was turned on since", "install build commit pack", { later: ["test"] }, ""],
  ["a postversion script has run", "install build commit", { later: ["postversion"] }, "commit"],
  ["a dependency was packed again", "install build test pack", { repacked: "sha512-x" }, "install build test pack"],
  ["the second install changed nothing", "install build pack update-lockfile commit", {}, ""],
  ["it brought another dependency", "install build pack update-lockfile", { gotOtherDependencies: true }, "build pack"],
  ["such a dependency is not installed yet", "install build pack", { gotOtherDependencies: true }, ""],
  ["its scripts overwrote the build", "install build update-lockfile", { wasOverwritten: true }, "build"],
  [
    "its scripts overwrote a build that is packed",
    "install build pack update-lockfile",
    { isBuildOverwritten: true },
    "",
  ],
  ["that build is packed again", "install build pack", { isBuildOverwritten: true, packedSource: "s2" }, "build pack"],
  [
    "a manifest is edited after it",
    "install build update-lockfile commit",
    { ...EDIT, manifests: "m2" },
    "install update-lockfile build commit",
  ],
  ["an edit follows the commit that was made ahead", "build pack commit-ahead", EDIT, "build pack commit-ahead"],
  ["what is done once stays done", "save version custom-git request upload", { ...EDIT, manifests: "m2" }, ""],
  ["another batch is built in the same files", BUILT, { others: ["switch-for-build", "install"] }, ""],
  ["and then the source is edited", BUILT, { ...EDIT, others: ["switch-for-build", "install"] }, BUILT],
  ["only its install is in the way", BUILT, { ...EDIT, others: ["install"] }, "install build test pack"],
  [
    "that does not matter for a commit",
    "install build commit",
    { later: ["postversion"], others: ["install"] },
    "commit",
  ],
  ["an earlier batch was built again", BUILT, { earlier: 9 }, BUILT],
])("when %s", (_, done, change, expected) => {
  expect(outdatedAfter(done, change)).toBe(expected);
});

test("a key names no task that comes later in the table", () => {
  const later = RULES.flatMap(([name, { key }], at) => {
    const named = [];
    key?.({ resultOf: (tasks, among) => void (among === "earlier batches" || named.push(...tasks)) });
    return named.filter((other) => RULES.findIndex(([one]) => one === other) >= at).map((other) => [name, other]);
  });
  expect(later).toEqual([]);
});

describe("the revisions of the source", () => {
  const record = (fields) => ({ snapshot: "next", affectsInstall: false, left: [], shared: [], ...fields });
  const first = withSource(undefined, record({ cause: "first", snapshot: "first" }));
  const moved = (state) =>
    ["revision", "installRevision", "packRevision"].filter((name) => state[name] !== first[name]);

  test.each([
    [{ cause: "step" }, []],
    [{ cause: "step", affectsInstall: true }, []],
    [{ cause: "edit" }, ["revision", "packRevision"]],
    [{ cause: "edit", affectsInstall: true }, ["revision", "installRevision", "packRevision"]],
    [{ cause: "during", task: "test" }, ["revision", "packRevision"]],
    [{ cause: "again" }, ["packRevision"]],
    [{ cause: "merge", snapshot: "first" }, ["revision", "packRevision"]],
  ])("%j moves %j", (fields, expected) => {
    expect(moved(withSource(first, record(fields)))).toEqual(expected);
  });

  test("an edit that is undone does not bring a revision back, as the build on disk may be that of the edit", () => {
    const edited = withSource(first, record({ cause: "edit" }));
    expect(moved(withSource(edited, record({ cause: "edit", snapshot: "first" })))).toContain("revision");
  });
});
