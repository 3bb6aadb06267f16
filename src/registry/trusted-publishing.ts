import type { Endpoint } from "../managers/endpoint";
import { type ExecContext, variableOf } from "../managers/settings/context";
import { bearer } from "../managers/settings/settings";
import { parsed, textOf, type Values, valuesOf } from "../managers/values";
import { errorOf, escapeName, httpStatusOf, jsonOf, type Send } from "./client";

export type Exchange =
  { kind: "granted"; token: string; claims: Values } | { kind: "refused" } | { kind: "failed"; detail: string };

/** Whether this is a CI job that can prove its identity, in one of the ways that package managers know. */
export function hasIdentity(context: ExecContext): boolean {
  const has = (name: string): boolean => Boolean(variableOf(context, name));
  const canRequest = has("ACTIONS_ID_TOKEN_REQUEST_URL") && has("ACTIONS_ID_TOKEN_REQUEST_TOKEN");
  const isKnownService = ["GITHUB_ACTIONS", "GITLAB_CI", "CIRCLECI"].some(has);
  return (has("GITHUB_ACTIONS") && canRequest) || (isKnownService && has("NPM_ID_TOKEN"));
}

/** Trades the job's identity for a token for one package, as its publish will. */
export async function exchangeIdentity(
  send: Send,
  endpoint: Endpoint,
  name: string,
  context: ExecContext,
): Promise<Exchange> {
  const identity = variableOf(context, "NPM_ID_TOKEN") || (await requestIdentity(send, endpoint, context));
  if (identity === undefined) return { kind: "failed", detail: "the CI service gave no identity token" };

  const path = `/-/npm/v1/oidc/token/exchange/package/${escapeName(name)}`;
  const answer = await send({ ...endpoint, credential: bearer(identity) }, { path, method: "POST", repeatable: true });
  const status = httpStatusOf(answer) ?? 500;
  if (status === 429 || status >= 500) return { kind: "failed", detail: errorOf(endpoint, answer).detail };
  const token = textOf(valuesOf(jsonOf(answer)).token);
  if (status >= 300 || token === undefined) return { kind: "refused" };
  const claims = valuesOf(parsed(Buffer.from(identity.split(".")[1] ?? "", "base64url").toString()));
  return { kind: "granted", token, claims };
}

/** GitHub hands out a token at the URL that it puts into the job's environment. */
async function requestIdentity(send: Send, endpoint: Endpoint, context: ExecContext): Promise<string | undefined> {
  const address = variableOf(context, "ACTIONS_ID_TOKEN_REQUEST_URL") ?? "";
  if (!URL.canParse(address)) return undefined;
  const url = new URL(address);
  url.searchParams.append("audience", `npm:${new URL(endpoint.url).hostname}`);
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
