// Times what reads the history of a large workspace, against the floor: `git log --name-only`, `git status` and a start of Node.
import { execFileSync, spawnSync } from "node:child_process";
import { join } from "node:path";
import { createSandbox } from "../support/sandbox.mjs";
import { installPropagate } from "./install.mjs";
import { describeMachine, median, peakMegabytes, printRow, timed } from "./measure.mjs";
import { writeWorkspace } from "./workspace.mjs";

const MEMBERS = 300;
const ROUNDS = 7;

const sandbox = await createSandbox();
try {
  const cli = installPropagate(join(sandbox.directory, "installed"));
  console.log(`${describeMachine()}\n`);
  printRow(`${MEMBERS} members`, "commits", "floor ms", "ours ms", "ratio", "peak MB");
  for (const commits of [2000, 8000, 32_000]) {
    const root = sandbox.path(String(commits));
    writeWorkspace(root, { members: MEMBERS, commits }, sandbox.env);
    const measure = (title, time, peak) => {
      const pairs = Array.from({ length: ROUNDS + 1 }, () => [floor(root), time()]).slice(1);
      const [floorMs, ours] = [0, 1].map((at) => median(pairs.map((pair) => pair[at])).toFixed(0));
      printRow(title, commits, floorMs, ours, median(pairs.map(([a, b]) => b / a)).toFixed(1), peak?.toFixed(0) ?? "");
    };
    for (const args of [["status"], ["--changed", "--dry-run"]])
      measure(
        args.join(" "),
        () => timed([cli, ...args], root, sandbox.env),
        peakMegabytes([cli, ...args], root, sandbox.env),
      );
    measure("--changed, with the checks", () => untilFirstQuestion(cli, root));
  }
} finally {
  await sandbox.dispose();
}

function floor(cwd) {
  const started = performance.now();
  for (const args of [["log", "--name-only"], ["status"]])
    execFileSync("git", args, { cwd, env: sandbox.env, maxBuffer: 2 ** 30 });
  return performance.now() - started + timed(["-e", "0"], cwd);
}

function untilFirstQuestion(cli, cwd) {
  const started = performance.now();
  const options = { cwd, env: sandbox.env, input: "quit\n", encoding: "utf8", maxBuffer: 2 ** 30 };
  const { stderr } = spawnSync(process.execPath, [cli, "--changed"], options);
  if (!stderr.includes("Stopped, as you asked"))
    throw new Error(`The run did not reach its first question:\n${stderr}`);
  return performance.now() - started;
}
