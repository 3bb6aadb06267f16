import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Endpoint } from "./endpoint";
import { type Command, execute, type Host } from "./process";
import { prefixesOf } from "./settings/npmrc";
import { NPM_AS_GUEST, parsed, textOf, valuesOf } from "./settings/settings";

export type Trouble = { kind: "denied"; detail: string } | { kind: "unreachable"; detail: string };

/** `code` is npm's, such as `E404` or `ECONNREFUSED`. */
export type Reply = { ok: true; stdout: string } | { ok: false; code: string | undefined; trouble: Trouble };

export interface Request {
  /** An npm subcommand with its options. */
  readonly command: readonly string[];
  /** Never taken for options. */
  readonly operands: readonly string[];
  readonly anonymous?: boolean;
}

const FETCH_TIMEOUT_MS = 30_000;
const PROCESS_TIMEOUT_MS = 180_000;

/** Whatever the user's settings say: ask the registry, once, and answer in JSON. */
const OPTIONS = [
  "--json",
  "--workspaces=false",
  "--offline=false",
  "--prefer-offline=false",
  "--fetch-retries=0",
  `--fetch-timeout=${FETCH_TIMEOUT_MS}`,
  "--tag=latest",
  "--scope=",
  "--loglevel=error",
  "--logs-max=0",
  "--update-notifier=false",
];

/** Asks a registry through npm, which knows proxies, certificates and every kind of login. */
export function askRegistry(endpoint: Endpoint, request: Request, host: Host): Promise<Reply> {
  // With a cache of earlier replies, npm would answer from it when the registry fails.
  return inTemporaryDirectory(async (cache) => {
    const access = accessTo(endpoint, request.anonymous ?? false);
    const command: Command = {
      file: "npm",
      args: [...OPTIONS, ...request.command, `--cache=${cache}`, ...access.args, "--", ...request.operands],
      env: { ...NPM_AS_GUEST, ...endpoint.env, ...access.env },
    };
    const result = await execute(command, { ...host, cwd: endpoint.cwd, timeout: PROCESS_TIMEOUT_MS });
    if (result.ok) return { ok: true, stdout: result.stdout };
    const code = textOf(valuesOf(valuesOf(parsed(result.stdout)).error).code)?.match(/^\w{1,40}$/)?.[0];
    return { ok: false, code, trouble: troubleOf(new URL(endpoint.url).host, code, result.ending) };
  });
}

/** npm stars out a secret in a URL that it shows. Such a URL is npm's own setting, which it needs no telling. */
export function isMasked({ url }: Endpoint): boolean {
  return url.includes("***");
}

export async function inTemporaryDirectory<T>(use: (path: string) => Promise<T>): Promise<T> {
  const path = await mkdtemp(join(tmpdir(), "propagate-"));
  try {
    return await use(path);
  } finally {
    await rm(path, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** npm expands `${NAME}` in an option's name and value, so that no URL or secret has to be an argument. */
function accessTo(endpoint: Endpoint, anonymous: boolean): Pick<Command, "args" | "env"> {
  if (isMasked(endpoint)) return { args: [] };
  const { url, scope, credential } = endpoint;
  const prefixes = prefixesOf(url);
  const settings = new Map<string, string>();
  if (scope !== undefined) settings.set(`${scope}:registry`, url);
  if (anonymous || credential) {
    for (const prefix of prefixes) {
      for (const key of ["_authToken", "_auth", "_password"]) settings.set(prefix + key, "");
    }
  }
  if (credential && !anonymous) settings.set(`${prefixes[0]}${credential[0]}`, credential[1]);

  const variables = [...settings].flatMap(([key, value], at) => [
    [`PROPAGATE_KEY_${at}`, key],
    [`PROPAGATE_VALUE_${at}`, value],
  ]);
  return {
    args: [...settings.values()].map(
      (value, at) => `--\${PROPAGATE_KEY_${at}}=${value && `\${PROPAGATE_VALUE_${at}}`}`,
    ),
    env: { ...Object.fromEntries(variables), NPM_CONFIG_REGISTRY: undefined, npm_config_registry: url },
  };
}

/** Made from the code alone: npm's own message quotes the URL and the registry's reply, and either may hold a token. */
function troubleOf(host: string, code: string | undefined, ending: string): Trouble {
  const status = /^E(\d{3})$/.exec(code ?? "")?.[1];
  if (status === "401" || status === "403") return { kind: "denied", detail: `${host} answered ${status}` };
  if (code === "EOTP") return { kind: "denied", detail: `${host} asked for a one-time password` };
  if (status !== undefined) return { kind: "unreachable", detail: `${host} answered ${status}` };
  if (code !== undefined) return { kind: "unreachable", detail: `${host} gave no usable answer (${code})` };
  return { kind: "unreachable", detail: `npm, asking ${host}, ${ending}` };
}
