import { userInfo } from "node:os";
import { PropagateError } from "../../errors";
import { type Command, type Environment, execute, type Host } from "../../system/process";

/** Where a package manager's settings are read. */
export interface ExecContext extends Host {
  readonly cwd: string;
  /** The root of the workspace that `cwd` is in, else `cwd`. */
  readonly rootPath: string;
  readonly platform: NodeJS.Platform;
  /** Computes a value once for the whole run. A failure is not kept. */
  readonly once: <T>(key: string, compute: () => Promise<T>) => Promise<T>;
}

/** Its message has none of the manager's output, which may quote a secret from the file that it could not read. */
export class UnreadableSettings extends PropagateError {
  readonly detail: string;

  constructor(detail: string) {
    const hint = "Check that the package manager runs in the package's directory, and check its registry setting.";
    super("registry", `The package manager's settings cannot be used: ${detail}.`, hint);
    this.detail = detail;
  }
}

/** Lets npm run in a project that names another manager, in `packageManager` or in `devEngines`. */
export const NPM_AS_GUEST: Environment = { COREPACK_ENABLE_STRICT: "0", npm_config_force: "true" };

const TIMEOUT_MS = 120_000;

/** Runs a command that shows settings, and gives its standard output. */
export async function outputOf(command: Command, { env, signal, cwd }: ExecContext, input?: string): Promise<string> {
  const options = { env, signal, cwd, timeout: TIMEOUT_MS, ...(input === undefined ? {} : { input }) };
  const result = await execute(command, options);
  if (result.ok) return result.stdout;
  throw new UnreadableSettings(`${command.file}, asked for its settings, ${result.ending}`);
}

/** On Windows the case of a variable's name does not matter. */
export function variableOf({ env, platform }: Pick<ExecContext, "env" | "platform">, name: string): string | undefined {
  return env[name] ?? (platform === "win32" ? variableInAnyCase(env, name) : undefined);
}

export function variableInAnyCase(env: Environment, name: string): string | undefined {
  return Object.entries(env).findLast(([key, value]) => value && key.toLowerCase() === name.toLowerCase())?.[1];
}

/** The home directory as Node.js finds it. npm prefers `HOME` on Windows too. */
export function homeOf(context: ExecContext): string {
  const [first, second] = context.platform === "win32" ? ["USERPROFILE", "HOME"] : ["HOME", "USERPROFILE"];
  return variableOf(context, first) || variableOf(context, second) || userInfo().homedir;
}

/** The registry that npm uses where none is set. */
export async function defaultRegistry(): Promise<string> {
  return (await import("npm-registry-fetch")).default.pickRegistry("any");
}
