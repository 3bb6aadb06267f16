// Runs one case with any version of the CLI, and gives what a user or a script can see of it.
import { join } from "node:path";
import { changeCode } from "../support/code.mjs";
import { createFamily } from "../support/family.mjs";
import { startProxy } from "../support/proxy.mjs";
import { commit, remoteOf } from "../support/repository.mjs";
import { createSandbox } from "../support/sandbox.mjs";
import { normalise } from "./normalise.mjs";

const QUESTION = /^.*\? \[y\]es.*\[\w\]\w+(?= )/gm;

/** A run that the answers leave unfinished is resumed, with a yes to each question. */
export function observeAnswers(cli, registry, description) {
  return inFamily(registry, description, async (sandbox, proxy) => {
    async function answer(command, answers) {
      const { code, stdout } = await sandbox.run("node", [cli, command], { input: linesOf(answers) });
      const ledger = join(sandbox.home, "ledger");
      const repositories = Object.keys(description.family).map((one) => [one, describeRepository(sandbox, one)]);
      return {
        questions: withoutNewFlags(stdout).match(QUESTION) ?? [],
        code,
        published: sandbox.exists(ledger)
          ? sandbox.read(ledger).trimEnd().split("\n")
          : proxy.uploads().map(describeUpload),
        repositories: Object.fromEntries(repositories),
      };
    }
    const run = await answer("core", description.answers);
    return sandbox.exists(".propagate/journal.jsonl")
      ? { run, resume: await answer("resume", "y".repeat(30)) }
      : { run };
  });
}

export function observeEvents(cli, registry, description) {
  const { answers } = description;
  return inFamily(registry, description, async (sandbox) => {
    const args = [cli, "core", "--json", "--concurrency", "1", ...(answers ? [] : ["--yes"])];
    const { code, stdout } = await sandbox.run("node", args, { input: linesOf(answers ?? "") });
    const lines = withoutNewFlags(stdout).replaceAll(sandbox.root, "<root>").trimEnd().split("\n");
    return [...normalise(lines.map((line) => JSON.parse(line))), { exitCode: code }];
  });
}

async function inFamily(
  registry,
  { family, manager = "bun", lockfile, shellCommands, untracked = {}, commitsFix },
  use,
) {
  registry.reset();
  const proxy = await startProxy(registry);
  const sandbox = await createSandbox({ registry: proxy });
  try {
    await createFamily(sandbox, family, { manager, lockfile, config: { shellCommands } });
    changeCode(sandbox, family.core ? "core" : "tools/packages/core");
    if (commitsFix) commit(sandbox, "core", "Fix");
    sandbox.write(untracked);
    return await use(sandbox, proxy);
  } finally {
    await sandbox.dispose();
    await proxy.stop();
  }
}

const linesOf = (answers) => answers.replaceAll(" ", "").replace(/./g, "$&\n");

/** Version 0.1.0 gave a lockfile to a package that had none. */
const withoutNewFlags = (text) => text.replaceAll(" --no-save", "");

function describeUpload({ specifier, tag, manifest }) {
  const ranges = Object.entries(manifest.dependencies ?? {}).map(([name, range]) => `, needs ${name}@${range}`);
  return `${specifier} as ${tag}${ranges.join("")}`;
}

function describeRepository(sandbox, directory) {
  const lines = (cwd, ...args) =>
    sandbox
      .git(cwd, ...args)
      .split("\n")
      .filter(Boolean);
  const history = (cwd) => [
    ...lines(cwd, "log", "--min-parents=1", "--format=%B", "--name-status", "main"),
    ...lines(cwd, "tag", "--list", "*1.0.1", "--format=%(objecttype) %(refname:short) on %(*subject)"),
  ];
  const [local, remote] = [directory, remoteOf(sandbox, directory)].map(history);
  return {
    uncommitted: lines(directory, "status", "--porcelain"),
    local,
    remote: local.join() === remote.join() ? "the same" : remote,
  };
}
