import assert from "node:assert/strict";
import { changeCode, load } from "../support/code.mjs";
import { createFamily } from "../support/family.mjs";
import { commit, repositoryState } from "../support/repository.mjs";
import { createSandbox } from "../support/sandbox.mjs";

/** The seconds that a command takes to release a fix through a new chain. Making it and checking the result are not timed. */
export async function timeRelease(registry, chain, command, args) {
  const names = Object.keys(chain);
  registry.reset();
  const sandbox = await createSandbox({ registry });
  try {
    await createFamily(sandbox, chain, {
      lockfile: true,
      scripts: { build: "node index.js", prepack: "node index.js" },
    });
    changeCode(sandbox, names[0]);
    commit(sandbox, names[0], "Fix");

    const started = performance.now();
    await sandbox.exec(command, args);
    const seconds = (performance.now() - started) / 1000;

    await assertReleased(sandbox, names);
    return seconds;
  } finally {
    await sandbox.dispose();
  }
}

async function assertReleased(sandbox, names) {
  for (const name of names) {
    const { clean, pushed, remoteTags } = repositoryState(sandbox, name);
    assert.deepEqual({ clean, pushed, remoteTags }, { clean: true, pushed: true, remoteTags: ["v1.0.0", "v1.0.1"] });
    assert.deepEqual(await sandbox.registry.versions(name), ["1.0.0", "1.0.1"]);
    assert.deepEqual(await sandbox.registry.tags(name), { latest: "1.0.1" });
  }
  const top = await load(sandbox, names.at(-1));
  assert.equal(names.slice(0, -1).reduceRight((loaded, name) => loaded.dependencies[name], top).mark, "fixed");
}
