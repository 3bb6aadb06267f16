// Runs are killed inside their commands, and their files are edited before, during and after.
import { appendFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { seeded } from "../../support/fuzz.mjs";
import { remoteOf, useRegistry } from "../../support/index.mjs";
import { once, SIGNALS } from "../../support/points.mjs";
import { ledger } from "../../support/runs.mjs";
import { publishedFiles } from "../../support/shipped.mjs";
import {
  COMMANDS,
  describeScenario,
  FILES,
  familyOf,
  HOOKS,
  hasPostpublish,
  isRewriting,
  locate,
  namesOf,
  scenarios,
  scriptDirectoryOf,
} from "./scenario.mjs";
import { ABORT, RELEASE, RESUME, STRATEGIES, useStory } from "./story.mjs";

const registry = useRegistry();

/** Enough for each of three signals, each followed by a stop that names files and one that asks for a yes. */
const MOST_RESUMES = 9;

/** The steps that are meant to write the source, and run after the build has read it. */
const WRITING_POINTS = ["install", "build", "prepack", "restore"];

test.each(STRATEGIES)(
  "%s: however a run is stopped and edited, no work is lost, and what is published matches its tag",
  async (strategy) => {
    const { seed, numRuns } = seeded(4);
    const property = fc.asyncProperty(scenarios, (scenario) => check(strategy, scenario));
    const options = { seed: seed + STRATEGIES.indexOf(strategy), numRuns, unbiased: true, endOnFailure: true };
    const { failed, errorInstance, numRuns: run } = await fc.check(property, options);
    if (failed)
      throw new Error(`Run ${run} of FUZZ_SEED=${seed}\n${errorInstance.message}`, { cause: errorInstance.cause });
  },
  Math.max(600_000, 60_000 * seeded(0).numRuns),
);

async function check(strategy, scenario) {
  registry.reset();
  const family = familyOf(scenario);
  const story = await useStory(registry, strategy, family, { commands: COMMANDS, config: { runTests: true } });
  try {
    for (const directory of Object.keys(family)) story.sandbox.write(HOOKS, directory);
    const isFinished = await play(story, scenario);
    expect(
      ledger(story.sandbox, "marks").filter((mark) => !story.isSafe(mark)),
      "Marks that are lost",
    ).toEqual([]);
    for (const name of namesOf(scenario)) await expectSound(story, scenario, name, { strategy, isFinished });
  } catch (cause) {
    const values = JSON.stringify({ actual: cause.actual, expected: cause.expected }, null, 2);
    throw new Error([describeScenario(scenario), cause.message, values, story.transcript()].join("\n\n"), { cause });
  } finally {
    await story.sandbox.dispose();
  }
}

/** Plays the user. True if the run got to its end, and false if it was aborted. */
async function play({ sandbox, run }, scenario) {
  const pathOf = ({ name, file }) => {
    const { repository, prefix } = locate(scenario, name);
    return sandbox.path(repository, prefix + file);
  };
  const write = (edit) => {
    for (const file of [pathOf(edit), sandbox.path(sandbox.home, "marks")]) appendFileSync(file, `${edit.mark}\n`);
  };

  scenario.before.forEach(write);
  for (const event of scenario.during) {
    const edit = event.mark && `echo ${event.mark} >> "${pathOf(event)}" && echo ${event.mark} >> "$HOME/marks"`;
    const commands = [edit, SIGNALS[event.signal]].filter(Boolean);
    once(sandbox, scriptDirectoryOf(scenario, event), event.point, commands.join("\n"));
  }
  const hasNewFile = scenario.before.some(({ kind }) => kind === "new");
  let result = await run(hasNewFile ? [...RELEASE, "--allow-dirty"] : RELEASE);
  if (result.code === 0) return true;
  scenario.after.forEach(write);

  if (scenario.ending === "resume") {
    for (let count = 0; !isTooLate(result); count++) {
      expect(count, "The resumes of a run that does not finish").toBeLessThan(MOST_RESUMES);
      result = await run(result.stderr.includes("--allow-dirty") ? [...RESUME, "--allow-dirty"] : RESUME);
      expect(result.output, "The output of resume").not.toMatch(/^\s+at .*:\d+:\d+\)?$/m);
      if (result.code === 0) return true;
    }
  }
  expect((await run(ABORT)).code, "The exit code of abort").toBe(0);
  return false;
}

/** An edit came after a tag or an upload became public. The remedy is to give up the edit or the run: this user aborts. */
const isTooLate = ({ code, stderr }) =>
  code === 1 && /\b(undo|stash)\b/i.test(stderr) && !stderr.includes("--allow-dirty");

async function expectSound({ sandbox, proxy }, scenario, name, { strategy, isFinished }) {
  const { repository, prefix, tag } = locate(scenario, name);
  const remote = remoteOf(sandbox, repository);
  const uploads = proxy.accepted().filter((specifier) => specifier.startsWith(`${name}@`));
  const isPushed = sandbox.git(remote, "tag", "--list", tag) !== "";
  const isPublished = uploads.length > 0;
  const entriesIn = (changelog) => changelog.match(/^## (?!1\.0\.0).*/gm) ?? [];
  const atTag = (file) => sandbox.git(remote, "show", `${tag}:${prefix}${file}`);

  expect(uploads, `The uploads of ${name}`).toEqual(isPublished || isFinished ? [`${name}@1.0.1`] : []);
  const entries = entriesIn(sandbox.read(`${repository}/${prefix}${FILES.changelog}`));
  expect(entries, `The changelog of ${name}`).toEqual(entries.length > 0 || isFinished ? ["## 1.0.1"] : []);
  // Only together uploads before it pushes.
  if (isFinished || (isPublished && strategy !== "together")) expect(isPushed, `Whether ${tag} is pushed`).toBe(true);
  if (isPushed) expect(entriesIn(atTag(FILES.changelog)), `The changelog at the tag of ${name}`).toEqual(["## 1.0.1"]);
  if (!isPublished) return;

  const published = await publishedFiles(registry, name);
  const marksAt = (points) => scenario.during.filter(({ point, mark }) => mark && points.includes(point));
  const sources = Object.keys(published).filter((file) => /^src\/.*\.js$/.test(file));
  const built = sources.sort().map((file) => published[file].toLowerCase());
  expect(without(published["dist/index.js"], marksAt(WRITING_POINTS)), `The build of ${name}`).toEqual(
    without(built.join(""), marksAt(WRITING_POINTS)),
  );
  if (!isPushed) return;

  // What is written while packing counts as meant for the tarball alone, where postpublish may take it back.
  const forTarball = hasPostpublish(scenario) ? marksAt(["prepack"]) : [];
  const comparable = (files) =>
    Object.fromEntries(
      files
        .filter(([file, text]) => /^(src|lib)\//.test(file) && (text === "" || without(text, forTarball).length > 0))
        .map(([file, text]) => [file, without(text, forTarball)]),
    );
  const tagged = sandbox.git(remote, "ls-tree", "-r", "--name-only", `${tag}:${prefix}`).split("\n");
  const asPacked = (file) =>
    file === FILES.rewritten && isRewriting(scenario) ? atTag(file).toUpperCase() : atTag(file);
  expect(comparable(Object.entries(published)), `The tarball of ${name}, against its tag`).toEqual(
    comparable(tagged.filter((file) => /^(src|lib)\//.test(file)).map((file) => [file, asPacked(file)])),
  );
}

/** The lines of a text, but for the marks of these edits. */
function without(text, edits) {
  return text.split("\n").filter((line) => line !== "" && !edits.some(({ mark }) => mark === line.toLowerCase()));
}
