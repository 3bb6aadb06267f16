// Stores what version 0.1.0 as first released does in each case. Run it after adding a case, and then `npm run format`:
//   node test/compatibility/record.mjs <a built checkout of that version> [setup]...
import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { toBytes } from "../support/files.mjs";
import { startRegistry } from "../support/registry.mjs";
import { ANSWER_CASES, EVENT_CASES } from "./cases.mjs";
import { observeAnswers, observeEvents } from "./observe.mjs";
import { answersFile, eventsFile } from "./recorded.mjs";

const [checkout, ...setups] = process.argv.slice(2);
const isChosen = ({ setup }) => setups.length === 0 || setups.includes(setup);
assert(checkout, "Name a built checkout of version 0.1.0 as first released.");
const cli = resolve(checkout, "bin", "propagate.js");
const registry = await startRegistry();
try {
  const results = {};
  for (const one of ANSWER_CASES.filter(isChosen)) {
    results[one.setup] = { ...results[one.setup], [one.title]: await observeAnswers(cli, registry, one) };
    store(answersFile(one), results[one.setup]);
  }
  for (const one of EVENT_CASES.filter(isChosen)) {
    const events = await observeEvents(cli, registry, one);
    store(eventsFile(one), events.map((event) => `${JSON.stringify(event)}\n`).join(""));
  }
} finally {
  await registry.stop();
}

function store(file, content) {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, toBytes(content));
}
