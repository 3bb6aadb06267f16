import { readdirSync } from "node:fs";
import { propagate } from "./cli.mjs";

/** Rehearses with `--json`. `outcomes` maps each directory to "passed", "blocked" or "failed at <step>". */
export async function rehearse(sandbox, args, options) {
  const run = await propagate(sandbox, [...args, "--rehearse", "--json"], options);
  const events = run.stdout.split("\n").filter(Boolean).map(JSON.parse);
  const results = events.find(({ type }) => type === "rehearsal")?.results ?? [];
  const labelOf = ({ directory, followUp }) => directory.replace("./", "") + (followUp ? " (follow-up)" : "");
  const linesOf = (wanted) =>
    events.filter((event) => event.type === "output" && wanted(event)).map(({ line }) => line);
  return {
    ...run,
    events,
    results,
    outcomes: Object.fromEntries(
      results.map((one) => [labelOf(one), one.outcome + (one.step ? ` at ${one.step}` : "")]),
    ),
    steps: events.filter(({ type }) => type === "step-started").map((event) => `${labelOf(event)} ${event.step}`),
    /** What the steps printed, for the message of a failed expectation. */
    log: `${linesOf(() => true).join("\n")}\n${JSON.stringify(events.at(-1))}\n${run.stderr}`,
    /** The value that a package's REPORT printed. */
    seenBy(directory) {
      const line = linesOf((event) => labelOf(event) === directory).find((text) => text.startsWith("seen "));
      return line && JSON.parse(line.slice("seen ".length));
    },
  };
}

/** A `test.js` that prints what it loads, as `{ "erica": "2.1.4 original", "erica>freddie": "1.0.5 fixed" }`. */
export const REPORT = `const manifest = require("./package.json");
const seen = {};
const visit = (path, { version, mark, dependencies }) => {
  seen[path] = version + " " + mark;
  for (const [key, next] of Object.entries(dependencies)) visit(path + ">" + key, next);
};
for (const key of Object.keys({ ...manifest.dependencies, ...manifest.devDependencies })) visit(key, require(key));
console.log("seen " + JSON.stringify(seen));
`;

/** The fields of a package whose test is REPORT. */
export const REPORTS = { scripts: { test: "node test.js" }, tree: { "test.js": REPORT } };

export function scratchAreas(sandbox) {
  return readdirSync(sandbox.env.TMPDIR).filter((name) => name.startsWith("propagate-rehearsal-"));
}
