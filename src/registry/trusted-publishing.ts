import type { Endpoint } from "../managers/endpoint";
import { type ExecContext, variableOf } from "../managers/settings/context";
import { bearer, type PublishSettings } from "../managers/settings/settings";
import { textOf, type Values, valuesOf } from "../managers/values";
import { errorOf, escapeName, httpStatusOf, jsonOf, type Send } from "./client";
import { claimsOf, impliesProvenance } from "./provenance";

export type Exchange =
  { kind: "granted"; token: string; claims: Values } | { kind: "refused" } | { kind: "failed"; detail: string };

export interface Login {
  /** With the token that the job's identity has got, if it has got one. */
  readonly endpoint: Endpoint;
  /** Absent where the identity was not tried. */
  readonly exchange: Exchange | undefined;
}

/** The login that an upload uses. npm and pnpm prefer the job's identity to a token, and the others the token. */
export async function uploadLogin(
  send: Send,
  endpoint: Endpoint,
  name: string,
  { client }: PublishSettings,
  context: ExecContext,
): Promise<Login> {
  const isTried = hasIdentity(context) && (client === "npm" || client === "pnpm" || !endpoint.credential);
  const exchange = isTried ? await exchangeIdentity(send, endpoint, name, context) : undefined;
  const credential = exchange?.kind === "granted" ? bearer(exchange.token) : endpoint.credential;
  return { endpoint: { ...endpoint, credential }, exchange };
}

/** Whether trusted publishing turns provenance on. Nothing where the registry does not say if the package is public. */
export async function impliedProvenance(
  send: Send,
  { endpoint, exchange }: Login,
  name: string,
  context: ExecContext,
): Promise<boolean | undefined> {
  if (exchange?.kind !== "granted" || !impliesProvenance(exchange.claims, context)) return false;
  const answer = await send(endpoint, { path: `-/package/${escapeName(name)}/visibility` });
  return httpStatusOf(answer) === 200 ? valuesOf(jsonOf(answer)).public === true : undefined;
}

/** Whether this is a CI job that can prove its identity, in one of the ways that package managers know. */
export function hasIdentity(context: ExecContext): boolean {
  const has = (name: string): boolean => Boolean(variableOf(context, name));
  const canRequest = has("ACTIONS_ID_TOKEN_REQUEST_URL") && has("ACTIONS_ID_TOKEN_REQUEST_TOKEN");
  const isKnownService = ["GITHUB_ACTIONS", "GITLAB_CI", "CIRCLECI"].some(has);
  return (has("GITHUB_ACTIONS") && canRequest) || (isKnownService && has("NPM_ID_TOKEN"));
}

/** Trades the job's identity for a token for one package. */
async function exchangeIdentity(send: Send, endpoint: Endpoint, name: string, context: ExecContext): Promise<Exchange> {
  const identity = variableOf(context, "NPM_ID_TOKEN") || (await requestIdentity(send, endpoint, context));
  if (identity === undefined) return { kind: "failed", detail: "the CI service gave no identity token" };

  const path = `/-/npm/v1/oidc/token/exchange/package/${escapeName(name)}`;
  const answer = await send({ ...endpoint, credential: bearer(identity) }, { path, method: "POST", repeatable: true });
  const status = httpStatusOf(answer) ?? 500;
  if (status === 429 || status >= 500) return { kind: "failed", detail: errorOf(endpoint, answer).detail };
  const token = textOf(valuesOf(jsonOf(answer)).token);
  if (status >= 300 || token === undefined) return { kind: "refused" };
  return { kind: "granted", token, claims: claimsOf(identity) };
}

/** GitHub hands out a token at the URL that it puts into the job's environment. */
async function requestIdentity(send: Send, endpoint: Endpoint, context: ExecContext): Promise<string | undefined> {
  const address = variableOf(context, "ACTIONS_ID_TOKEN_REQUEST_URL") ?? "";
  if (!URL.canParse(address)) return undefined;
  const url = new URL(address);
  url.searchParams.append("audience", `npm:${new URL(endpoint.behind ?? endpoint.url).hostname}`);
  const service = {
    ...endpoint,
    url: `${url.origin}/`,
    credential: bearer(variableOf(context, "ACTIONS_ID_TOKEN_REQUEST_TOKEN")),
    // The registry's own authority and client certificate are not for the CI service.
    network: { ...endpoint.network, ca: undefined, cert: undefined, key: undefined },
  };
  const answer = await send(service, { path: url.href, headers: { accept: "application/json" } });
  return httpStatusOf(answer) === 200 ? textOf(valuesOf(jsonOf(answer)).value) : undefined;
}
