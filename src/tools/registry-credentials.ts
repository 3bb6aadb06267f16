import type { ManagerName } from "../packages/manager";
import type { Endpoint } from "./endpoint";
import { MANAGERS } from "./manager-table";
import { execute, type Host } from "./process";
import { askRegistry, isMasked } from "./registry-client";

export type Standing = "present" | "missing" | "rejected";

/** With either, a CI job can trade its identity for a token as it publishes. */
const OIDC_VARIABLES = ["ACTIONS_ID_TOKEN_REQUEST_URL", "NPM_ID_TOKEN"];
const WHOAMI_TIMEOUT_MS = 60_000;

/** What the registry makes of the credential. Whatever is not a plain refusal counts as `present`. */
export async function standingAt(endpoint: Endpoint, manager: ManagerName, host: Host): Promise<Standing> {
  const inUrl = isMasked(endpoint) || new URL(endpoint.url).username !== "";
  if (inUrl || OIDC_VARIABLES.some((variable) => host.env[variable])) return "present";

  if (endpoint.credential !== undefined || MANAGERS[manager].readsNpmrc) {
    const reply = await askRegistry(endpoint, { command: ["whoami"], operands: [] }, host);
    if (!reply.ok && reply.code === "E401") return "rejected";
    // npm says the same when the reply names no user, as when it has no credential; only the former has one here.
    if (reply.ok || reply.code !== "ENEEDAUTH" || (await hasCredential(endpoint, host))) return "present";
  }
  return (await logsInByItself(endpoint, manager, host)) ? "present" : "missing";
}

/** Some registries refuse `whoami` to every token. A token that shows a package hidden from strangers is good. */
export async function opensPackage(endpoint: Endpoint, name: string, host: Host): Promise<boolean> {
  const request = { command: ["view"], operands: [name, "name"] };
  const ours = await askRegistry(endpoint, request, host);
  if (!ours.ok && ours.code !== "E404") return false;
  const strangers = await askRegistry(endpoint, { ...request, anonymous: true }, host);
  return !strangers.ok && (strangers.trouble.kind === "denied" || (ours.ok && strangers.code === "E404"));
}

/** npm checks for a credential before it calls the registry, so offline it fails in another way if it has one. */
async function hasCredential(endpoint: Endpoint, host: Host): Promise<boolean> {
  const reply = await askRegistry(endpoint, { command: ["whoami", "--offline"], operands: [] }, host);
  return reply.ok || reply.code !== "ENEEDAUTH";
}

async function logsInByItself({ url, cwd }: Endpoint, manager: ManagerName, host: Host): Promise<boolean> {
  const { program, whoami } = MANAGERS[manager];
  if (whoami === undefined) return false;
  const command = { file: program, args: whoami.args, env: { [whoami.registryVariable]: url } };
  return (await execute(command, { ...host, cwd, timeout: WHOAMI_TIMEOUT_MS })).ok;
}
