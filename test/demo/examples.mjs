// Runs the examples of the README and the walk-through, on a real terminal and the family that the walk-through describes.
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { CLI } from "../support/cli.mjs";
import { createFamily } from "../support/family.mjs";
import { addRelease } from "../support/histories.mjs";
import { KEYS } from "../support/terminal.mjs";

export const EXAMPLE_PAGES = ["README.md", "docs/walkthrough.md"];

const SHOWN_ROOT = "~/code";
const RELEASES = {
  parser: { version: "1.4.2", tag: "1.4.2", subject: "1.4.2" },
  printer: { version: "2.0.0", tag: "v2.0.0", subject: "Release 2.0.0" },
};

/** The family of the walk-through, and `propagate` on the PATH. */
export async function setUpExamples(sandbox) {
  const scripts = { build: "node index.js" };
  await sandbox.registry.seed({ name: "parser", version: "0.9.0" });
  const family = {
    parser: { version: "1.4.2", devDependencies: { printer: "^2.0.0" }, scripts },
    printer: { version: "2.0.0", dependencies: { parser: "^1.4.2" }, scripts },
    site: { version: undefined, private: true, dependencies: { printer: "~2.0.0" }, scripts },
    legacy: { version: "0.3.1", dependencies: { parser: "^0.9.0" } },
  };
  await createFamily(sandbox, family, { config: null });
  for (const [name, release] of Object.entries(RELEASES)) {
    sandbox.git(name, "push", "--quiet", "--delete", "origin", `v${release.version}`);
    sandbox.git(name, "tag", "--delete", `v${release.version}`);
    addRelease(sandbox, name, { version: "0.9.0", subject: "Prepare the next release" });
    addRelease(sandbox, name, release);
    sandbox.git(name, "push", "--quiet", "--tags", "origin", "main");
  }
  symlinkSync(CLI, join(sandbox.directory, "bin", "propagate"));
  symlinkSync(sandbox.root, join(sandbox.home, "code"));
}

/** The page, with what each command of its `console` blocks prints now. A command that fails throws. */
export async function withRealOutput(sandbox, page) {
  const parts = page.split(/(?<=^```console\n)(.*?)(?=^```$)/ms);
  for (let at = 1; at < parts.length; at += 2) {
    const outputs = [];
    for (const example of parts[at].split(/^(?=\$ )/m)) outputs.push(await runExample(sandbox, example));
    parts[at] = outputs.join("");
  }
  return parts.join("");
}

/** Leaves out what differs from run to run: the sizes of tarballs, and the order of steps that run side by side. */
export function comparable(text) {
  const sorted = (lines) => `${lines.trimEnd().split("\n").sort().join("\n")}\n`;
  return text.replace(/\d+ B,/g, "N B,").replace(/(^(\[[^\]]*\] \w+( done|:)|\+ \S+@\d).*\n)+/gm, sorted);
}

/** The answers are those that the example shows. */
async function runExample(sandbox, example) {
  const command = example.slice(2, example.indexOf("\n"));
  const terminal = sandbox.terminal("sh", ["-c", command], { columns: 100, rows: 50, env: { GIT_PAGER: "cat" } });
  for (const [, picked, typed = ""] of example.matchAll(/^✔ .* › (\S+)|\[q\]uit (\w+)$/gm)) {
    await terminal.waitFor(picked ?? "[q]uit ");
    terminal.type(typed + KEYS.enter);
  }
  const { code, output } = await terminal.exited;
  if (code !== 0) throw new Error(`${command} exited with ${code}:\n${output}`);
  const { lines } = await terminal.screen();
  return [`$ ${command}`, ...lines.map((line) => line.replaceAll(sandbox.root, SHOWN_ROOT)), ""].join("\n");
}
