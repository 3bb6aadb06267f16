// Stores a stopped run of version 0.1.0 as first released, which wrote journal format 1. Run it after adding a stop,
// and then `npm run format`:
//   node test/journal/record.mjs <a built checkout of that version> <stop>...
import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { join, resolve } from "node:path";
import { PROJECT, remove, writeTree } from "../support/files.mjs";
import { startProxy } from "../support/proxy.mjs";
import { startRegistry } from "../support/registry.mjs";
import { repositoryState } from "../support/repository.mjs";
import { createSandbox } from "../support/sandbox.mjs";
import { createFamilyOf, repositoriesOf, STOPS } from "./stops.mjs";

const [checkout, ...names] = process.argv.slice(2);
assert(names.length > 0 && names.every((name) => name in STOPS), "Name a built checkout, and stops of stops.mjs.");
const cli = resolve(checkout, "bin", "propagate.js");
const registry = await startRegistry();
try {
  for (const name of names) await record(name);
} finally {
  await registry.stop();
}

async function record(name) {
  const { cause, config, killAt } = STOPS[name];
  registry.reset();
  const proxy = await startProxy(registry);
  const sandbox = await createSandbox({ registry: proxy });
  try {
    await createFamilyOf(sandbox, name, config);
    cause(sandbox, proxy);
    const run = sandbox.start("node", [cli, "core", "--yes"]);
    if (killAt) await run.waitFor(killAt).then(() => run.killGroup());
    assert.notEqual((await run.exited).code, 0);

    const destination = join(PROJECT, "test", "journal", "format-1", name);
    remove(destination);
    for (const entry of ["journal.jsonl", "backups"])
      cpSync(sandbox.path(".propagate", entry), join(destination, entry), { recursive: true });
    writeTree(destination, { "state.json": await stateOf(sandbox, proxy, name) });
    writeTree(destination, { "abort.json": JSON.parse(await sandbox.exec("node", [cli, "abort", "--json"])) });
  } finally {
    await sandbox.dispose();
    await proxy.stop();
  }
}

async function stateOf(sandbox, proxy, name) {
  const uploads = {};
  for (const { name: pkg, version } of proxy.uploads().filter(({ accepted }) => accepted))
    uploads[pkg] = (await registry.versions(pkg)).includes(version) ? "visible" : "hidden";
  const repositories = repositoriesOf(name).map((directory) => [directory, repositoryOf(sandbox, directory)]);
  return { repositories: Object.fromEntries(repositories), uploads };
}

function repositoryOf(sandbox, directory) {
  const { subjects, tags, pushed } = repositoryState(sandbox, directory);
  const changed = sandbox.git(
    directory,
    "diff",
    "--name-only",
    tags.find((tag) => tag.endsWith("1.0.0")),
  );
  const files = changed
    .split("\n")
    .filter(Boolean)
    .map((file) => [file, sandbox.read(`${directory}/${file}`)]);
  const message = sandbox.git(directory, "log", "-1", "--format=%B");
  const commit = { message, tags: tags.filter((tag) => tag.endsWith("1.0.1")), pushed };
  return { files: Object.fromEntries(files), commit: subjects.length > 1 ? commit : undefined };
}
