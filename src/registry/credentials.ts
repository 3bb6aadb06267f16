import type { Endpoint } from "../managers/endpoint";
import { valuesOf } from "../managers/values";
import { escapeName, httpStatusOf, jsonOf, type Send } from "./client";

/** `unknown`: the registry has no `whoami`, or cannot be reached. */
export type AuthStatus = "valid" | "unknown" | "missing" | "rejected";

/** Whether the registry accepts the credential. */
export async function authStatusAt(send: Send, endpoint: Endpoint, name: string): Promise<AuthStatus> {
  // A client certificate is a login too.
  if (endpoint.credential === undefined && endpoint.network.cert === undefined) return "missing";
  const answer = await send(endpoint, { path: "-/whoami" });
  if (httpStatusOf(answer) === 200 && valuesOf(jsonOf(answer)).username) return "valid";
  if (httpStatusOf(answer) !== 401) return "unknown";
  return (await opensPackage(send, endpoint, name)) ? "valid" : "rejected";
}

/** Some registries refuse `whoami` to every token. A token is valid if it gets an answer that an anonymous request does not. */
async function opensPackage(send: Send, endpoint: Endpoint, name: string): Promise<boolean> {
  const request = { path: escapeName(name), headers: { accept: "application/vnd.npm.install-v1+json, */*" } };
  const ours = httpStatusOf(await send(endpoint, request));
  if (ours !== 200 && ours !== 404) return false;
  const strangers = httpStatusOf(await send({ ...endpoint, credential: undefined }, request));
  return strangers === 401 || strangers === 403 || (ours === 200 && strangers === 404);
}
