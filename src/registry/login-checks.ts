import gte from "semver/functions/gte";
import { type Endpoint, endpointOf, sourceOf } from "../managers/endpoint";
import type { Problem } from "../managers/problem";
import type { Publisher } from "../managers/publisher";
import type { ExecContext } from "../managers/settings/context";
import { npmInstallation } from "../managers/settings/npm-installation";
import { bearer, type PublishSettings } from "../managers/settings/settings";
import { MANAGERS } from "../managers/table";
import { valuesOf } from "../managers/values";
import { execute } from "../system/process";
import { escapeName, httpStatusOf, jsonOf } from "./client";
import { type AuthStatus, authStatusAt } from "./credentials";
import { impliesProvenance, provenanceRepositoryProblems, signingProblems } from "./provenance";
import type { CheckTools, RegistryFindings } from "./publish-checks";
import { type Exchange, exchangeIdentity, hasIdentity } from "./trusted-publishing";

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
  // Yarn turns to the job's identity only where it has no token.
  const mayTrust = hasIdentity(context) && !(settings.client === "yarn-berry" && endpoint.credential);
  const obstacle = mayTrust ? await trustObstacle(publisher, settings, context) : undefined;
  const exchange = mayTrust && !obstacle ? await exchangeIdentity(send, endpoint, name, context) : undefined;

  const problems: Problem[] = [];
  const notices: Problem[] = [];
  if (exchange?.kind !== "granted") {
    const isUsable = publisher.kind === "built-in" || !endpoint.unusableByPublish;
    const status = isUsable ? await authStatusAt(send, endpoint, name) : "missing";
    const isLetIn = status === "missing" ? await logsInByItself(publisher, endpoint, context) : status !== "rejected";
    if (!isLetIn) problems.push(obstacle ?? loginProblem(name, status, exchange));
  }

  if (settings.provenance) {
    problems.push(...signingProblems(publisher, context), ...provenanceRepositoryProblems(publisher, context));
    if (isNew && settings.access !== "public" && settings.client !== "yarn-berry") {
      const message = `${name} is new, and gets provenance only if its access is set to public.`;
      problems.push({ message, hint: 'Set "access": "public" in its "publishConfig".' });
    }
  } else if (
    settings.provenance === undefined &&
    exchange?.kind === "granted" &&
    impliesProvenance(exchange.claims, context)
  ) {
    const path = `-/package/${escapeName(name)}/visibility`;
    const answer = await send({ ...endpoint, credential: bearer(exchange.token) }, { path });
    const isPublic = httpStatusOf(answer) === 200 ? valuesOf(jsonOf(answer)).public === true : undefined;
    if (isPublic !== false) (isPublic ? problems : notices).push(...provenanceRepositoryProblems(publisher, context));
  }
  return { problems, notices };
}

/** Why this package's manager cannot use the job's identity. */
async function trustObstacle(
  publisher: Publisher,
  { client }: PublishSettings,
  context: ExecContext,
): Promise<Problem | undefined> {
  const start = `There are no valid credentials for ${publisher.name}, and`;
  if (client === "yarn" || client === "bun") {
    const message = `${start} ${MANAGERS[client].title} cannot use trusted publishing.`;
    return { message, hint: 'Set a token, or set its publish command to "npm publish".' };
  }
  const usesNpm = client === "npm" || (client === "yarn-berry" && publisher.kind === "built-in");
  const version = usesNpm ? (await npmInstallation(context)).version : undefined;
  if (version === undefined || gte(version, FIRST_NPM_WITH_TRUST)) return undefined;
  const message = `${start} npm ${version} cannot use trusted publishing.`;
  return { message, hint: `Install npm ${FIRST_NPM_WITH_TRUST} or later, or set a token.` };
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
