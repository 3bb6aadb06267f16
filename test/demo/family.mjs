// The example, as six working packages in which a bug in freddie reaches alice.
import { readdirSync } from "node:fs";
import { createFamily } from "../support/family.mjs";

export const freddie = (sum) => `exports.total = (prices) => ${sum};\n`;
export const BUG = 'prices.reduce((sum, price) => sum + price, "")';
export const WRONG_FIX = "prices.reduce((sum, price) => sum + price, 1)";
export const FIX = "prices.reduce((sum, price) => sum + price, 0)";
export const RIGHT_BILL = "Total: $6";

/** The build of alice, which is the last. No other build notices a wrong sum. */
const CHECK = `const bill = require("./index.js");
if (bill !== "${RIGHT_BILL}") {
  console.error('Expected "${RIGHT_BILL}", but the bill says "' + bill + '".');
  process.exit(1);
}
`;

export const CODE = {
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
module.exports = bill(basket);
`,
};

/** Keeps the example's manifests, but replaces its commands, which only echo, with the built-in steps. */
export async function setUp(sandbox) {
  sandbox.copyFixture("example");
  const directories = readdirSync(sandbox.root).filter((entry) => sandbox.exists(`${entry}/package.json`));
  const family = directories.map((directory) => [
    directory,
    {
      name: undefined,
      version: undefined,
      ...sandbox.readJson(`${directory}/package.json`),
      scripts: { build: directory === "alice" ? "node check.js" : "node index.js" },
      tree: { "index.js": CODE[directory], ...(directory === "alice" && { "check.js": CHECK }) },
    },
  ]);
  await createFamily(sandbox, Object.fromEntries(family), { lockfile: true });
}
