import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { PROJECT, propagateOnTerminal, useSandbox } from "../support/index.mjs";
import { outputOf } from "./helpers.mjs";
import { program } from "./program.mjs";

test("every help screen fits 80 columns", () => {
  const screens = [program, ...program.commands].map((command) => {
    let text = "";
    command.configureOutput({ writeOut: (part) => (text += part), getOutHelpWidth: () => 80 }).outputHelp();
    return text;
  });
  expect(screens.filter((text) => !text.startsWith("Usage: propagate"))).toEqual([]);
  expect(screens.flatMap((text) => text.split("\n")).filter((line) => line.length > 80)).toEqual([]);
});

test("help is the same however it is asked for, even beside a broken configuration", async () => {
  const sandbox = await useSandbox();
  sandbox.write({ ".propagaterc": "{" });
  const help = await outputOf(sandbox, ["help"]);
  expect(help).toContain("--dry-run");
  expect(await outputOf(sandbox, ["-h"])).toBe(help);
  expect(await propagateOnTerminal(sandbox, ["--help"], { columns: 80 }).exited).toEqual({ code: 0, output: help });
  expect(await outputOf(sandbox, ["help", "init"])).toBe(await outputOf(sandbox, ["initialise", "--help"]));
});

test.each(["version", "--version", "-v"])("%s prints the package's version", async (word) => {
  const { version } = JSON.parse(readFileSync(join(PROJECT, "package.json"), "utf8"));
  expect(await outputOf(await useSandbox(), [word])).toBe(`${version}\n`);
});
