// Stores stopped runs of the last release that wrote journal format 2. Run it after adding a stop, and then
// `npm run format`:
//   node test/journal/format-2/record.mjs <a built checkout of commit 9cb37cf> <stop>...
import assert from "node:assert/strict";
import { resolve } from "node:path";
import { createFamily } from "../../support/family.mjs";
import { installPoints, runStoppable } from "../../support/points.mjs";
import { startProxy } from "../../support/proxy.mjs";
import { startRegistry } from "../../support/registry.mjs";
import { createSandbox } from "../../support/sandbox.mjs";
import { FIX, fixedFileOf, packagesOf, STOPS } from "./stops.mjs";
import { storeRun } from "./storage.mjs";

/** A lockfile would otherwise name the registry's port, which is another each time. */
const WITHOUT_URLS = { ".npmrc": "omit-lockfile-registry-resolved=true\n" };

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
  const { strategy, family, config, isInstalled, cause, input } = STOPS[name];
  registry.reset();
  const proxy = await startProxy(registry);
  const sandbox = await createSandbox({ registry: proxy });
  try {
    installPoints(sandbox);
    if (isInstalled) for (const directory of Object.keys(family)) sandbox.write(WITHOUT_URLS, directory);
    await createFamily(sandbox, family, {
      ...(isInstalled ? { manager: "npm", lockfile: true } : { manager: "bun" }),
      config: { strategy, ...(isInstalled ? {} : { shellCommands: { install: "" } }), ...config },
    });
    sandbox.write({ [fixedFileOf(family)]: FIX });
    cause?.(sandbox, proxy);
    const { code, output } = await runStoppable(sandbox, input ? ["core"] : ["core", "--yes"], { cli, input });
    console.log(`${name}:\n${output}`);
    assert.notEqual(code, 0);
    const packages = packagesOf(family).map((pkg) => pkg.name);
    await storeRun(name, sandbox, { repositories: Object.keys(family), packages });
  } finally {
    await sandbox.dispose();
    await proxy.stop();
  }
}
