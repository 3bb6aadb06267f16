import { createRequire } from "node:module";
import { emulate } from "./emulator.mjs";
import { createTranscript } from "./transcript.mjs";

export const KEYS = { enter: "\r", ctrlC: "\x03", ctrlD: "\x04", escape: "\x1b", up: "\x1b[A", down: "\x1b[B" };

/** A native addon, which is absent where it could not be compiled. */
function loadPty() {
  return createRequire(import.meta.url)("node-pty");
}

export function hasTerminal() {
  try {
    return Boolean(loadPty());
  } catch {
    return false;
  }
}

/** Starts a program on a real pseudo-terminal. */
export function startTerminal(command, args, { cwd, env, columns = 120, rows = 40 }) {
  const terminal = loadPty().spawn(command, args, {
    cwd,
    env,
    name: env.TERM ?? "xterm-256color",
    cols: columns,
    rows,
  });
  const transcript = createTranscript();
  terminal.onData(transcript.add);
  const exited = new Promise((resolve) => {
    terminal.onExit(({ exitCode, signal }) => {
      transcript.end();
      resolve({ code: signal ? 128 + signal : exitCode, output: transcript.text() });
    });
  });

  return {
    pid: terminal.pid,
    exited,
    raw: transcript.raw,
    text: transcript.text,
    waitFor: transcript.waitFor,
    screen: () => emulate(transcript.raw(), { columns, rows }),
    type: (text) => terminal.write(text),
    kill: (signal = "SIGTERM") => terminal.kill(signal),
  };
}
