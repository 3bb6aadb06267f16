// A real release that fails to build, is fixed and goes out, on a registry and git remotes that exist only while this runs.
import { isDeepStrictEqual } from "node:util";
import colors from "picocolors";
import { propagate } from "../support/cli.mjs";
import { startRegistry } from "../support/registry.mjs";
import { remoteOf } from "../support/repository.mjs";
import { createSandbox } from "../support/sandbox.mjs";
import { BUG, CODE, FIX, freddie, RIGHT_BILL, setUp, WRONG_FIX } from "./family.mjs";

const starting = startRegistry();
const opening = starting.then((registry) => createSandbox({ registry }));
let interrupted = false;
let failure;

for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
  process.on(signal, () => {
    interrupted = true;
    cleanUp();
  });
}

try {
  await demonstrate(await opening);
} catch (error) {
  failure = error;
}
await cleanUp();
if (interrupted) process.exitCode = 130;
else if (failure) {
  console.error(colors.red(`\nThe demo failed: ${failure.message}`));
  process.exitCode = 1;
}

/** Also ends whatever is running, which makes `demonstrate` throw. Safe to repeat. */
async function cleanUp() {
  await Promise.allSettled([opening.then((sandbox) => sandbox.dispose())]);
  await Promise.allSettled([starting.then((registry) => registry.stop())]);
}

async function demonstrate(sandbox) {
  heading(`1. Six repositories, each with a remote, and a registry at ${sandbox.registryUrl}`);
  await setUp(sandbox);
  const before = await showPublic(sandbox);
  console.log("\nA bug in freddie reaches alice through erica and bernard:");
  await showBill(sandbox, "alice");

  heading("2. Change freddie, wrongly, and release it: everything is built before anything is public");
  editFreddie(sandbox, BUG, WRONG_FIX);
  await showRun(sandbox, ["freddie", "--strategy", "build-first", "--brief", "--yes", "--quietly"], 1);

  heading("3. The last build has failed, and the registry and the remotes are as they were");
  if (!isDeepStrictEqual(await showPublic(sandbox), before)) throw new Error("the failed run made something public.");

  heading("4. Fix freddie, and resume: what depends on it is built again, and then all goes out");
  editFreddie(sandbox, WRONG_FIX, FIX);
  await showRun(sandbox, ["resume", "--brief", "--yes", "--quietly"], 0);

  heading("5. Afterwards");
  await showPublic(sandbox);
  console.log("\nIn a fresh clone of alice, installed from the registry:");
  sandbox.git(".", "clone", "--quiet", remoteOf(sandbox, "alice"), "../clone");
  await sandbox.exec("npm", ["ci"], { cwd: "../clone" });
  if ((await showBill(sandbox, "../clone")) !== RIGHT_BILL) throw new Error("the fix did not arrive in alice.");
}

function editFreddie(sandbox, from, to) {
  sandbox.write({ "freddie/index.js": freddie(to) });
  console.log(`${colors.red(`- ${from}`)}\n${colors.green(`+ ${to}`)}\n`);
}

/** Asks the registry and the remotes themselves, and gives every version and ref that they have. */
async function showPublic(sandbox) {
  const row = (name, versions, tags, commit) => `${name.padEnd(9)}${versions.padEnd(17)}${tags.padEnd(20)}${commit}`;
  const seen = [];
  console.log(colors.dim(row("", "on the registry", "tags on the remote", "its last commit")));
  for (const name of Object.keys(CODE)) {
    const git = (...args) => sandbox.git(remoteOf(sandbox, name), ...args);
    const versions = await sandbox.registry.versions(name);
    const tags = git("tag").replaceAll("\n", ", ");
    console.log(row(name, versions.join(", ") || "-", tags || "-", git("log", "-1", "--format=%s")));
    seen.push(versions, git("for-each-ref"));
  }
  return seen;
}

async function showBill(sandbox, cwd) {
  const bill = await sandbox.exec("node", ["-p", 'require("./index.js")'], { cwd });
  console.log(`alice's bill for $1, $2 and $3 says ${(bill === RIGHT_BILL ? colors.green : colors.red)(`"${bill}"`)}`);
  return bill;
}

async function showRun(sandbox, args, expectedCode) {
  const command = `propagate ${args.join(" ")}`;
  console.log(colors.dim(`$ ${command}\n`));
  const { TERM, NO_COLOR, FORCE_COLOR } = process.env;
  const { code } = await propagate(sandbox, args, { show: true, env: { TERM, NO_COLOR, FORCE_COLOR } });
  if (code !== expectedCode) throw new Error(`${command} exited with ${code}.`);
}

function heading(text) {
  console.log(`\n${colors.bold(text)}\n`);
}
