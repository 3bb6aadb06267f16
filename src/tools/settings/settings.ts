import { type Command, type Environment, execute, type Host } from "../process";

/** The npm setting that carries it, and its value. */
export type Credential = readonly [setting: "_authToken" | "_auth", value: string];

/** What a manager's own settings say in one directory. They hold secrets, and so are never shown. */
export interface Settings {
  /** The user's exemptions from the release-age gate; `undefined` when there is no gate, or it knows no exemptions. */
  readonly exemptions: readonly string[] | undefined;
  /** The registry that is set for a scope (`@name`), or without one for every other package. */
  registry(scope: string | undefined, publishing: boolean): Promise<string | undefined>;
  /** `undefined` also when the credential is one that npm finds by itself. */
  credential(url: string, scope: string | undefined): Promise<Credential | undefined>;
  /** What makes npm read the same files as this manager. */
  readonly npmEnv?: Environment;
}

export interface Place extends Host {
  readonly cwd: string;
}

export type Values = Readonly<Record<string, unknown>>;

/** Its message has none of the manager's output, which may quote a secret from the file that it could not read. */
export class UnreadableSettings extends Error {}

/** Lets npm run in a project that names another manager, in `packageManager` or in `devEngines`. */
export const NPM_AS_GUEST: Environment = { COREPACK_ENABLE_STRICT: "0", npm_config_force: "true" };

const TIMEOUT_MS = 120_000;

export async function ask(command: Command, place: Place, input?: string): Promise<string> {
  const result = await execute(command, { ...place, timeout: TIMEOUT_MS, ...(input === undefined ? {} : { input }) });
  if (result.ok) return result.stdout;
  throw new UnreadableSettings(`${command.file}, asked for its settings, ${result.ending}`);
}

export function parsed(json: string): unknown {
  try {
    return JSON.parse(json.replace(/^\uFEFF/, ""));
  } catch {
    return undefined;
  }
}

export function valuesOf(value: unknown): Values {
  return typeof value === "object" && value !== null ? (value as Values) : {};
}

export function textOf(value: unknown): string | undefined {
  return typeof value === "string" && value !== "" ? value : undefined;
}

export function listOf(value: unknown): string[] {
  return [value].flat().flatMap((item) => textOf(item) ?? []);
}

export function bearer(token: unknown): Credential | undefined {
  const text = textOf(token);
  return text === undefined ? undefined : ["_authToken", text];
}

/** Takes `user:password`, or the same in base 64. */
export function basic(identity: unknown): Credential | undefined {
  const text = textOf(identity);
  return text === undefined ? undefined : ["_auth", text.includes(":") ? Buffer.from(text).toString("base64") : text];
}
