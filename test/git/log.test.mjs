import fc from "fast-check";
import { expect, test } from "vitest";
import { Git } from "../../src/git/git";
import { CommitLog } from "../../src/git/log";
import { seeded } from "../support/fuzz.mjs";
import { useSandbox } from "../support/index.mjs";

test("in a tangled history of several pages, what comes after a commit is what git says", async () => {
  const sandbox = await useSandbox();
  const steps = fc.sample(fc.tuple(fc.integer({ min: 1, max: 3 }), fc.nat(40), fc.nat(1000)), {
    ...seeded(1),
    numRuns: 600,
  });
  // The dates are out of order, as they are after a rebase or on a machine with a wrong clock.
  const stream = steps.map(([back, far, date], at) => {
    const parents = [...new Set([at + 1 - back, ...(far < 12 ? [at - 3 * far] : [])])].filter((mark) => mark > 0);
    const links = parents.map((mark, position) => `${position === 0 ? "from" : "merge"} :${mark}\n`).join("");
    return `commit refs/heads/main\nmark :${at + 1}\ncommitter T <t@example.invalid> ${1e9 + 10 * at + date} +0000\ndata 0\n${links}\n`;
  });
  sandbox.git(".", "init", "--quiet");
  await sandbox.exec("git", ["fast-import", "--quiet"], { input: stream.join("") });
  const open = () => new CommitLog(new Git(sandbox.root, { env: sandbox.env }), () => {});
  const whole = open();
  await whole.reach(Number.POSITIVE_INFINITY);
  expect(whole.commits.length).toBeGreaterThan(200);

  for (const base of [0, 1, 17, 60, 98, 99, 100, 150, 199, whole.commits.length - 1]) {
    const log = open();
    await log.reach(base);
    const isAfter = await log.after(base);
    const ours = whole.commits.filter((_, position) => isAfter(position)).map(({ id }) => id);
    const gits = sandbox.git(".", "rev-list", `${whole.commits[base].id}..HEAD`).split("\n").filter(Boolean);
    const ancestors = new Set(sandbox.git(".", "rev-list", whole.commits[base].id).split("\n"));
    expect(ours.sort()).toEqual(gits.filter((id) => !ancestors.has(id)).sort());
  }
});
