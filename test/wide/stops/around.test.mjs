// Edits and uncommitted work around the package at hand: in another member, at a workspace's root, or in a neighbour.
import { describe, expect, test } from "vitest";
import { useRegistry } from "../../support/index.mjs";
import { at, once, SIGNALS } from "../../support/points.mjs";
import { createRepository } from "../../support/repository.mjs";
import { expectExit, ledger, POLL, PUBLISH } from "../../support/runs.mjs";
import { rejectPushes, useCheapStory, useStory } from "./story.mjs";

const registry = useRegistry();
const NOTE = "a note of mine";
const RELEASE = ["a", "--yes"];
const OLD = { "notes.txt": "old\n" };
const members = (fields) => ({ a: { ...fields }, b: { dependencies: { a: "^1.0.0" }, ...fields } });
const bystanders = (count) => Object.fromEntries(Array.from({ length: count }, (_, at) => [`other-${at}`, {}]));

describe("in a workspace", () => {
  test.each([0, 100])("with %i more members, an edit between two custom publishes stops the run", async (count) => {
    const { sandbox, stop } = await useCheapStory(
      { kit: { members: { ...members(), ...bystanders(count) }, tree: OLD } },
      { commands: { publish: `${PUBLISH} && cat ../../notes.txt >> "$HOME/shipped"`, poll: `${at("poll")}; ${POLL}` } },
    );
    once(sandbox, "b", "poll", "sleep 1; echo edited > ../../notes.txt");
    await stop(RELEASE);
    expect(ledger(sandbox, "shipped")).toEqual(["old"]);
  });

  test.each([0, 100])(
    "with %i more members, work that a publish has discarded is back before a kill in the next wait",
    async (count) => {
      const { sandbox, stop, end } = await useCheapStory(
        { kit: { members: { ...members(), ...bystanders(count) }, tree: OLD } },
        { commands: { publish: `${PUBLISH} && git reset -q --hard`, poll: `${at("poll")}; ${POLL}` } },
      );
      sandbox.write({ "kit/notes.txt": "staged\n" });
      sandbox.git("kit", "add", "notes.txt");
      sandbox.write({ "kit/notes.txt": NOTE });
      once(sandbox, "b", "poll", SIGNALS["kill -9"]);
      await stop(RELEASE);
      await end("resume");
      expect([sandbox.git("kit", "show", ":notes.txt"), sandbox.read("kit/notes.txt")]).toEqual(["staged", NOTE]);
    },
  );

  test("an edit during one member's postpublish outlasts the next member's", async () => {
    const scripts = { postpublish: `${at("postpublish")} && git checkout -- .` };
    const story = await useStory(registry, "stepwise", { kit: { members: members({ scripts, tree: OLD }) } });
    once(story.sandbox, "a", "postpublish", `echo "${NOTE}" > ../b/notes.txt`);
    await story.run(RELEASE);
    story.expectSafe(NOTE);
  });

  test("an edit during a later batch's build outlasts the first batch's commit and abort", async () => {
    const kit = { members: { a: {}, b: { dependencies: { lib: "^1.0.0" }, tree: OLD } } };
    const { sandbox, stop, end, expectSafe } = await useCheapStory(
      { kit, lib: { dependencies: { a: "^1.0.0" } } },
      { commands: { build: at("build") }, config: { strategy: "build-first" } },
    );
    once(sandbox, "b", "build", `echo "${NOTE}" > notes.txt`);
    rejectPushes(sandbox, "kit");
    await stop(RELEASE);
    await end("abort");
    expectSafe(NOTE);
  });
});

describe("in a repository of several packages that is no workspace", () => {
  async function useRepository(family, tree, { build, strategy }) {
    const options = { git: false, config: { depth: 2, strategy }, commands: { git: undefined, build } };
    const story = await useCheapStory(family, options);
    story.sandbox.write(tree, "mono");
    createRepository(story.sandbox, "mono", { tags: [] });
    return story;
  }

  test("work in a neighbour that a build overwrites gets a copy", async () => {
    const family = { "mono/a": { name: "a" }, "mono/site": { name: "site", private: true, tree: OLD } };
    const { sandbox, run, copiesOf } = await useRepository(family, {}, { build: "echo built > ../site/notes.txt" });
    sandbox.write({ "mono/site/notes.txt": NOTE });
    expectExit(await run(RELEASE), 0);
    expect(copiesOf(NOTE)).toHaveLength(1);
  });

  test("abort restores a file above two packages that both of their version scripts wrote", async () => {
    const scripts = { version: 'echo "$npm_package_name" >> ../notes.txt' };
    const family = {
      "mono/a": { name: "a", scripts },
      "mono/b": { name: "b", scripts, dependencies: { a: "^1.0.0" } },
    };
    const options = { build: '[ "$PROPAGATE_NAME" = a ]', strategy: "build-first" };
    const { sandbox, stop, end } = await useRepository(family, OLD, options);
    await stop(RELEASE);
    expect(sandbox.read("mono/notes.txt")).toBe("old\na\nb\n");
    await end("abort");
    expect(sandbox.read("mono/notes.txt")).toBe("old\n");
  });
});
