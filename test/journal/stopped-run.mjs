// Rebuilds a stored run of journal format 1: its family's files, commits and uploads, and then its journal.
import { cpSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { expect } from "vitest";
import { filesOf, refsOf } from "../support/building-first.mjs";
import {
  commit,
  manage,
  PROJECT,
  propagate,
  remoteOf,
  repositoryState,
  startPropagate,
  useProxy,
  useSandbox,
} from "../support/index.mjs";
import { expectExit, JOURNAL } from "../support/runs.mjs";
import { createFamilyOf, directoryOf, repositoriesOf } from "./stops.mjs";

const PACKAGES = ["core", "middle", "app"];

const storedPath = (name, entry) => join(PROJECT, "test", "journal", "format-1", name, entry);

const stored = (name, file) => JSON.parse(readFileSync(storedPath(name, file), "utf8"));

/** Whatever stopped the run is gone, but a hidden upload is hidden still. */
export async function useStoppedRun(registry, name) {
  const proxy = await useProxy(registry);
  const sandbox = await useSandbox({ registry: proxy });
  const { repositories, uploads } = stored(name, "state.json");
  await createFamilyOf(sandbox, name);
  const original = filesOf(sandbox);
  for (const [directory, state] of Object.entries(repositories)) rebuildRepository(sandbox, directory, state);
  for (const [pkg, status] of Object.entries(uploads)) {
    const directory = directoryOf(name, pkg);
    if (status === "visible") {
      const tree = { "index.js": sandbox.read(`${directory}/index.js`) };
      await registry.seed(sandbox.readJson(`${directory}/package.json`), { tree });
    } else {
      proxy.hide({ match: pkg, times: 1 });
      await manage(sandbox, "npm", "publish", directory);
    }
  }
  for (const entry of ["journal.jsonl", "backups"])
    cpSync(storedPath(name, entry), sandbox.path(".propagate", entry), { recursive: true });
  return { sandbox, proxy, original };
}

/** Resumes, and shows the hidden upload only once the run is waiting for it. */
export async function resumeWhileHidden({ sandbox, proxy }) {
  const run = startPropagate(sandbox, ["resume", "--yes"]);
  await run.waitFor("waiting for middle@1.0.1");
  expect(proxy.accepted()).toEqual(["middle@1.0.1"]);
  await proxy.reveal();
  return run.exited;
}

/** Each package has gone to 1.0.1 in one upload and one commit, which is tagged and pushed. */
export async function expectFinished({ sandbox, proxy }, name) {
  expect(proxy.accepted()).toEqual(["middle@1.0.1", "app@1.0.1"]);
  for (const [at, pkg] of PACKAGES.entries()) {
    expect(await proxy.versions(pkg)).toEqual(["1.0.0", "1.0.1"]);
    if (at > 0) expect((await proxy.manifest(pkg, "1.0.1")).dependencies).toEqual({ [PACKAGES[at - 1]]: "^1.0.1" });
    const directory = directoryOf(name, pkg);
    const tag = directory === pkg ? "v1.0.1" : `${pkg}@1.0.1`;
    const tagged = sandbox.git(remoteOf(sandbox, directory.split("/")[0]), "rev-parse", `${tag}^{}`);
    expect(tagged).toBe(sandbox.git(directory, "rev-parse", "HEAD"));
    expect(sandbox.readJson(`${directory}/package.json`).version).toBe("1.0.1");
  }
  for (const directory of repositoriesOf(name)) {
    const subjects = [expect.stringContaining("1.0.1"), "Start"];
    expect(repositoryState(sandbox, directory)).toMatchObject({ clean: true, pushed: true, subjects });
  }
  expect(sandbox.exists(JOURNAL)).toBe(false);
}

/** Aborts. The report is the stored one, the files that it calls restored are, and nothing else has changed. */
export async function expectAborted({ sandbox, original }, name) {
  const [files, refs] = [filesOf(sandbox), refsOf(sandbox, repositoriesOf(name))];
  const result = await propagate(sandbox, ["abort", "--json"]);
  expectExit(result, 0);
  const report = stored(name, "abort.json");
  expect(JSON.parse(result.stdout)).toMatchObject(report);
  const restored = report.restored.map((file) => posix.normalize(file)).map((file) => [file, original[file]]);
  expect(filesOf(sandbox)).toEqual({ ...files, ...Object.fromEntries(restored) });
  expect(refsOf(sandbox, repositoriesOf(name))).toEqual(refs);
  expect(sandbox.exists(JOURNAL)).toBe(false);
}

function rebuildRepository(sandbox, directory, { files, commit: made }) {
  sandbox.write(files, directory);
  if (!made) return;
  commit(sandbox, directory, made.message);
  for (const tag of made.tags) sandbox.git(directory, "tag", "--message", tag, tag);
  if (made.pushed) sandbox.git(directory, "push", "--quiet", "--follow-tags");
}
