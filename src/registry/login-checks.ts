import gte from "semver/functions/gte";
import { type Endpoint, endpointOf, sourceOf } from "../managers/endpoint";
import type { Problem } from "../managers/problem";
import type { Publisher } from "../managers/publisher";
import type { ExecContext } from "../managers/settings/context";
import { npmInstallation } from "../managers/settings/npm-installation";
import type { PublishSettings } from "../managers/settings/settings";
import { MANAGERS } from "../managers/table";
import { execute } from "../system/process";
import { printable } from "../text/printable";
import { some } from "../text/words";
import type { Send } from "./client";
import { type AuthStatus, loginAt, type Whoami, writersOf } from "./credentials";
import { provenanceProblems } from "./provenance";
import type { CheckTools, RegistryFindings } from "./publish-checks";
import { type Exchange, hasIdentity, impliedProvenance, uploadLogin } from "./trusted-publishing";

const FIRST_NPM_WITH_TRUST = "11.5.1";
const WHOAMI_TIMEOUT_MS = 60_000;

/** Checks that the registry will accept the upload, by a token or by trusted publishing, and its provenance. */
export async function loginFindings(
  { settings: reader, send }: CheckTools,
  publisher: Publisher,
  settings: PublishSettings,
  isNew: boolean,
): Promise<Omit<RegistryFindings, "lookup">> {
  const { name } = publisher;
  const context = reader.contextOf(sourceOf(reader, publisher));
  const endpoint = await endpointOf(reader, publisher, name);
  const obstacle = hasIdentity(context) ? await trustObstacle(publisher, settings, context) : undefined;
  const login = obstacle ? undefined : await uploadLogin(send, endpoint, name, settings, context);

  const problems: Problem[] = [];
  const notices: Problem[] = [];
  if (login?.exchange?.kind !== "granted") {
    const isUsable = publisher.kind === "built-in" || !endpoint.unusableByPublish;
    const { status, user }: Whoami = isUsable ? await loginAt(send, endpoint, name) : { status: "missing" };
    const isLetIn = status === "missing" ? await logsInByItself(publisher, endpoint, context) : status !== "rejected";
    if (!isLetIn) problems.push(obstacle ?? loginProblem(name, status, login?.exchange));
    else if (user !== undefined && !isNew)
      problems.push(...rightProblems(name, user, await writersOf(send, endpoint, name)));
  }

  if (settings.provenance) {
    problems.push(...provenanceProblems(publisher, context));
    if (isNew && settings.access !== "public" && (settings.client !== "yarn-berry" || publisher.kind === "built-in")) {
      const message = `${name} is new, and gets provenance only if its access is set to public.`;
      problems.push({ message, hint: 'Set "access": "public" in its "publishConfig".' });
    }
  } else if (settings.provenance === undefined && !settings.provenanceFile && login) {
    const isImplied = await impliedProvenance(send, login, name, context);
    if (isImplied !== false) (isImplied ? problems : notices).push(...provenanceProblems(publisher, context));
  }
  return { problems, notices };
}

/** The same for a write that is no upload, for which a job's identity does not stand in. */
export async function writerProblems(send: Send, endpoint: Endpoint, name: string): Promise<Problem[]> {
  const { status, user } = await loginAt(send, endpoint, name);
  if (status === "missing" || status === "rejected") return [loginProblem(name, status, undefined)];
  return user === undefined ? [] : rightProblems(name, user, await writersOf(send, endpoint, name));
}

/** Why the manager in a custom command cannot use the job's identity. */
async function trustObstacle(
  { name, kind }: Publisher,
  { client }: PublishSettings,
  context: ExecContext,
): Promise<Problem | undefined> {
  if (kind === "built-in") return undefined;
  const start = `There are no valid credentials for ${name}, and`;
  if (client === "yarn" || client === "bun") {
    const message = `${start} ${MANAGERS[client].title} cannot use trusted publishing.`;
    return { message, hint: "Set a token, or remove its custom publish command." };
  }
  const version = client === "npm" ? (await npmInstallation(context)).version : undefined;
  if (version === undefined || gte(version, FIRST_NPM_WITH_TRUST)) return undefined;
  const message = `${start} npm ${version} cannot use trusted publishing.`;
  return { message, hint: `Install npm ${FIRST_NPM_WITH_TRUST} or later, or set a token.` };
}

function rightProblems(name: string, user: string, writers: readonly string[] | undefined): Problem[] {
  if (!writers || writers.some((writer) => writer.toLowerCase() === user.toLowerCase())) return [];
  const who = writers.length > 0 ? `ask ${some(writers.map(printable), 3)}` : "ask an owner";
  return [
    {
      message: `You are logged in as ${printable(user)}, who may not publish ${name}.`,
      hint: `Log in as one who may, ${who} for the right, or leave it out with --exclude.`,
    },
  ];
}

function loginProblem(name: string, status: AuthStatus, exchange: Exchange | undefined): Problem {
  if (exchange?.kind === "refused") {
    return {
      message: `${name} has no trusted publisher for this workflow, and there are no other valid credentials for it.`,
      hint: "Add this repository and workflow as a trusted publisher in the package's settings on the registry, or set a token.",
    };
  }
  if (exchange?.kind === "failed") {
    return {
      message: `Trusted publishing of ${name} cannot be checked (${exchange.detail}), and there are no other valid credentials.`,
      hint: "Check that the job may ask for an identity token, and run it again.",
    };
  }
  const cause = status === "missing" ? "There are no credentials for" : "The credentials are refused by";
  return {
    message: `${cause} the registry that ${name} is published to.`,
    hint: "Log in with its package manager, or set a token.",
  };
}

/** A plugin can give the manager's own `publish` a credential that no setting shows. */
async function logsInByItself(
  { kind, location }: Publisher,
  { url }: Endpoint,
  context: ExecContext,
): Promise<boolean> {
  const { program, publish } = MANAGERS[location.manager];
  if (kind === "built-in" || publish.whoami === undefined) return false;
  const command = { file: program, args: publish.whoami.args, env: { [publish.whoami.registryVariable]: url } };
  return (await execute(command, { ...context, timeout: WHOAMI_TIMEOUT_MS })).ok;
}
