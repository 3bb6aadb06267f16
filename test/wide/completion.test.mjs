// Presses Tab in real shells, and reads the command line off the screen.
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { manifests, useExample } from "../cli/helpers.mjs";
import { CLI, skipIfMissing } from "../support/index.mjs";
import { findProgram } from "../support/toolchains.mjs";

const SHELLS = {
  bash: { file: ".bashrc", text: `PS1='> '\neval "$(propagate --completion bash)"\n` },
  zsh: {
    major: 5,
    file: ".zshrc",
    text: `PROMPT='> '\nautoload -Uz compinit && compinit -u\neval "$(propagate --completion zsh)"\n`,
  },
  fish: {
    major: 4,
    file: ".config/fish/config.fish",
    text: "function fish_prompt; echo -n '> '; end\nset -g fish_autosuggestion_enabled 0\npropagate --completion fish | source\n",
    // Nothing here answers its questions about the terminal. The directory keeps it from reading all manual pages.
    env: { fish_features: "no-query-term" },
    tree: { ".cache/fish/generated_completions/.keep": "" },
  },
};

const CASES = [
  ["propagate stat", "propagate status"],
  ["propagate fre", "propagate freddie"],
  ["propagate freddie --reh", "propagate freddie --rehearse"],
  ["propagate freddie --strategy bu", "propagate freddie --strategy build-first"],
  ["propagate freddie --strategy=to", "propagate freddie --strategy=together"],
  ["propagate graph @kit/u", "propagate graph @kit/ui"],
  ["propagate erica@min", "propagate erica@minor"],
  ["true && propagate -C elsewhere fa", "true && propagate -C elsewhere faraway"],
  ["propagate add-directory else", "propagate add-directory elsewhere/"],
];
const CLEAR_LINE = "\x15";

test.each(Object.keys(SHELLS))("%s completes commands, flags, their values and package names", async (shell) => {
  const { major, file, text, env, tree } = SHELLS[shell];
  const program = major ? findProgram(shell, major)?.commands[shell] : shell;
  skipIfMissing(program ? [] : [shell]);
  const sandbox = await useExample({
    ...manifests({ ui: { name: "@kit/ui" }, odd: { name: "fre$(touch run)" }, "elsewhere/far": { name: "faraway" } }),
    "elsewhere/.propagaterc": {},
  });
  symlinkSync(CLI, join(sandbox.directory, "bin", "propagate"));
  sandbox.write({ [file]: text, ...tree }, sandbox.home);

  const terminal = sandbox.terminal(program, ["-i"], { columns: 80, rows: 24, env });
  const expectLine = (line) =>
    expect.poll(async () => (await terminal.screen()).visible.at(-1), { timeout: 30_000 }).toBe(line);
  for (const [typed, completed] of CASES) {
    await expectLine(">");
    terminal.type(`${typed}\t`);
    await expectLine(`> ${completed}`);
    terminal.type(CLEAR_LINE);
  }
  expect(sandbox.exists("run")).toBe(false);
});
