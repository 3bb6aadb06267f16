// The stored results of version 0.1.0 as first released.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

const pathOf = (file) => fileURLToPath(new URL(`0.1.0/${file}`, import.meta.url));

export const answersFile = ({ setup }) => pathOf(`answers/${setup}.json`);
export const eventsFile = ({ setup, title }) => pathOf(`events/${setup}/${title.replaceAll(" ", "-")}.jsonl`);

export const recordedAnswers = (one) => JSON.parse(readFileSync(answersFile(one), "utf8"))[one.title];

export function recordedEvents(one) {
  const lines = readFileSync(eventsFile(one), "utf8").trimEnd().split("\n");
  return lines.map((line) => JSON.parse(line));
}
