// Starts a process. `process.ts` collects its output, and ends its tree.
import { type ChildProcess, spawn } from "node:child_process";
import type { Options } from "execa";
import type { Environment } from "./environment";

export interface Exit {
  readonly exitCode?: number | undefined;
  readonly signal?: string | undefined;
  /** Why it could not be started. */
  readonly code?: string | undefined;
}

export interface LaunchOptions {
  readonly cwd: string;
  readonly env: Environment;
  readonly shell: boolean;
  readonly detached: boolean;
  readonly windowsHide: boolean;
  readonly stdio: ["inherit" | "ignore" | "pipe", "inherit" | "pipe", "pipe"];
}

export interface Launched {
  readonly child: Pick<ChildProcess, "pid" | "stdin" | "stdout" | "stderr" | "once">;
  /** Settles once the process has ended and its pipes are closed. Never rejects. */
  readonly exit: Promise<Exit>;
}

export type Launcher = (file: string, args: readonly string[], options: LaunchOptions) => Launched;

/** The environment is given whole, the caller collects the output, and `process-tree.ts` ends what execa would miss. */
const WITHOUT_EXTRAS = { extendEnv: false, buffer: false, cleanup: false, reject: false, verbose: "none" } as const;

/**
 * Commands run through execa. It takes longer to load than a plan takes to make, and nearly doubles the cost of starting
 * a process, so queries go without it. On Windows they need it too, as a program may be a `.cmd` file there.
 */
export async function launcherFor(isQuery: boolean): Promise<Launcher> {
  if (isQuery && process.platform !== "win32") return launchDirectly;
  const { execa } = await import("execa");
  return (file, args, options) => {
    const child = execa<Options>(file, args, { ...WITHOUT_EXTRAS, ...options });
    return { child, exit: child };
  };
}

function launchDirectly(file: string, args: readonly string[], options: LaunchOptions): Launched {
  const child = spawn(file, args, options);
  const exit = new Promise<Exit>((resolve) => {
    child.on("error", ({ code }: NodeJS.ErrnoException) => resolve({ code }));
    child.once("close", (exitCode, signal) =>
      resolve({ exitCode: exitCode ?? undefined, signal: signal ?? undefined }),
    );
  });
  return { child, exit };
}
