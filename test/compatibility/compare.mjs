import { expect } from "vitest";
import { CLI } from "../support/index.mjs";
import { observeAnswers, observeEvents } from "./observe.mjs";
import { recordedAnswers, recordedEvents } from "./recorded.mjs";

export async function expectSameResult(registry, one) {
  expect(await observeAnswers(CLI, registry, one)).toEqual(recordedAnswers(one));
}

/** The same questions and exit code, with nothing committed or published yet. `resume` then gets as far as it did. */
export async function expectSameResultAfterResume(registry, one) {
  const { run, resume } = await observeAnswers(CLI, registry, one);
  const recorded = recordedAnswers(one);
  const { questions, code } = recorded.run;
  expect(run).toMatchObject({ questions, code, published: [] });
  for (const repository of Object.values(run.repositories))
    expect(repository).toMatchObject({ local: [], remote: "the same" });
  // A publish that had its yes, and has not happened, is asked about again.
  const repeated = questions.filter((question) => question.includes(": publish (")).slice(0, -1);
  expect(resume).toEqual({ ...recorded.resume, questions: [...repeated, ...recorded.resume.questions] });
}

/** An event may have more fields than it had. */
export async function expectSameEvents(registry, one) {
  const inOrder = one.hasIndependentPackages ? byPackage : (events) => events;
  expect(inOrder(await observeEvents(CLI, registry, one))).toMatchObject(inOrder(recordedEvents(one)));
}

/** Independent packages take turns as their polls end, so only the order within each is fixed. */
function byPackage(events) {
  const keyOf = ({ directory = "", followUp }) => `${directory} ${followUp}`;
  return events.toSorted((a, b) => keyOf(a).localeCompare(keyOf(b)));
}
