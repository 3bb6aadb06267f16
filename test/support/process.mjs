import { spawn } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { createTranscript } from "./transcript.mjs";

/**
 * Starts a program in a process group of its own, with pipes; with `show`, its output goes where ours does instead.
 * `exited` never rejects for an exit code.
 */
export function startProcess(command, args, { cwd, env, show = false }) {
  const output = show ? "inherit" : "pipe";
  const child = spawn(command, args, { cwd, env, detached: true, stdio: ["pipe", output, output] });
  const transcript = createTranscript();
  const streams = { stdout: "", stderr: "" };
  for (const name of Object.keys(streams)) {
    child[name]?.setEncoding("utf8").on("data", (chunk) => {
      streams[name] += chunk;
      transcript.add(chunk);
    });
  }
  // A program may end without reading its input.
  child.stdin.on("error", () => {});
  const exited = new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (code, signal) => {
      transcript.end();
      resolve({ code, signal, ...streams, output: transcript.raw() });
    });
  });

  return {
    child,
    pid: child.pid,
    exited,
    text: transcript.text,
    waitFor: transcript.waitFor,
    type: (text) => child.stdin.write(text),
    end: (text) => child.stdin.end(text),
    kill: (signal = "SIGTERM") => child.kill(signal),
    killGroup: (signal = "SIGKILL") => signalGroup(child.pid, signal),
  };
}

/** Interrupts before it kills, so that the program can end children that it put in other groups. */
export async function stopProcess({ pid, exited }) {
  signalGroup(pid, "SIGINT");
  await Promise.race([exited, sleep(3000, undefined, { ref: false })]);
  signalGroup(pid, "SIGKILL");
}

function signalGroup(pid, signal) {
  try {
    if (pid) process.kill(-pid, signal);
  } catch (error) {
    // macOS answers EPERM for a group that holds only zombies.
    if (error.code !== "ESRCH" && error.code !== "EPERM") throw error;
  }
}
