import { createRequire } from "node:module";
import { createTranscript } from "./transcript.mjs";

export const KEYS = { enter: "\r", ctrlC: "\x03", ctrlD: "\x04", escape: "\x1b", up: "\x1b[A", down: "\x1b[B" };

/** Starts a program on a real pseudo-terminal. */
export function startTerminal(command, args, { cwd, env, columns = 120, rows = 40 }) {
  // A native addon, loaded late so that everything else works where it did not build.
  const pty = createRequire(import.meta.url)("node-pty");
  const terminal = pty.spawn(command, args, { cwd, env, name: env.TERM ?? "xterm-256color", cols: columns, rows });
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
    type: (text) => terminal.write(text),
    kill: (signal = "SIGTERM") => terminal.kill(signal),
  };
}
