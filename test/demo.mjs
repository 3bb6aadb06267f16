// A real release from start to end, on a registry and git remotes that exist only while this runs.
import { readdirSync } from "node:fs";
import colors from "picocolors";
import { propagate } from "./support/cli.mjs";
import { createFamily } from "./support/family.mjs";
import { startRegistry } from "./support/registry.mjs";
import { repositoryState } from "./support/repository.mjs";
import { createSandbox } from "./support/sandbox.mjs";

const freddie = (sum) => `exports.total = (prices) => ${sum};\n`;
const BUG = 'prices.reduce((sum, price) => sum + price, "")';
const FIX = "prices.reduce((sum, price) => sum + price, 0)";
const RIGHT_BILL = "Total: $6";

const CODE = {
  freddie: freddie(BUG),
  dylan: "exports.dollars = (amount) => `$${amount}`;\n",
  erica: `const { total } = require("freddie");
exports.cost = (basket) => total(Object.values(basket));
`,
  chuck: "exports.basket = { tea: 1, milk: 2, cake: 3 };\n",
  bernard: `const { dollars } = require("dylan");
const { cost } = require("erica");
exports.bill = (basket) => "Total: " + dollars(cost(basket));
`,
  alice: `const { bill } = require("bernard");
const { basket } = require("chuck");
console.log(bill(basket));
`,
};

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
  heading(`Six repositories, each with a remote, and a registry at ${sandbox.registryUrl}`);
  await setUp(sandbox);
  await showFamily(sandbox);

  heading("A bug in freddie reaches alice through erica and bernard");
  await showBill(sandbox);

  heading("Fix it in freddie");
  sandbox.write({ "freddie/index.js": freddie(FIX) });
  console.log(`${colors.red(`- ${BUG}`)}\n${colors.green(`+ ${FIX}`)}`);

  heading("Rehearse: would the fix break anything downstream?");
  await showRun(sandbox, "freddie", "--rehearse", "--quietly");

  heading("Release");
  await showRun(sandbox, "freddie", "--yes", "--quietly");

  heading("Afterwards");
  await showFamily(sandbox);
  console.log();
  if ((await showBill(sandbox)) !== RIGHT_BILL) throw new Error("the fix did not arrive in alice.");
  console.log(colors.green("\nThe fix has arrived in alice."));
}

/** Keeps the example's manifests, but replaces its commands, which only echo, with the built-in steps. */
async function setUp(sandbox) {
  sandbox.copyFixture("example");
  const directories = readdirSync(sandbox.root).filter((entry) => sandbox.exists(`${entry}/package.json`));
  const family = directories.map((directory) => [
    directory,
    {
      name: undefined,
      version: undefined,
      ...sandbox.readJson(`${directory}/package.json`),
      scripts: { test: "node test.js" },
      tree: { "index.js": CODE[directory] },
    },
  ]);
  await createFamily(sandbox, Object.fromEntries(family), { lockfile: true });
}

async function showFamily(sandbox) {
  for (const name of Object.keys(CODE)) {
    const versions = (await sandbox.registry.versions(name)).join(", ") || "never published";
    const { clean, pushed } = repositoryState(sandbox, name);
    console.log(`${name.padEnd(9)}${versions.padEnd(17)}${clean && pushed ? "committed and pushed" : "not pushed"}`);
  }
}

async function showBill(sandbox) {
  const bill = await sandbox.exec("node", ["index.js"], { cwd: "alice" });
  console.log(`alice's bill for $1, $2 and $3 says ${(bill === RIGHT_BILL ? colors.green : colors.red)(`"${bill}"`)}`);
  return bill;
}

async function showRun(sandbox, ...args) {
  const command = `propagate ${args.join(" ")}`;
  console.log(colors.dim(`$ ${command}\n`));
  const { TERM, NO_COLOR, FORCE_COLOR } = process.env;
  const { code } = await propagate(sandbox, args, { show: true, env: { TERM, NO_COLOR, FORCE_COLOR } });
  if (code !== 0) throw new Error(`${command} exited with ${code}.`);
}

function heading(text) {
  console.log(`\n${colors.bold(text)}\n`);
}
