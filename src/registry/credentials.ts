import type { Endpoint } from "../managers/endpoint";
import { textOf, valuesOf } from "../managers/values";
import { escapeName, httpStatusOf, jsonOf, type Send } from "./client";

/** `unknown`: the registry has no `whoami`, or cannot be reached. */
export type AuthStatus = "valid" | "unknown" | "missing" | "rejected";

export interface Whoami {
  readonly status: AuthStatus;
  /** Where the registry names one. */
  readonly user?: string | undefined;
}

/** Whether the registry accepts the credential. */
export async function loginAt(send: Send, endpoint: Endpoint, name: string): Promise<Whoami> {
  // A client certificate is a login too.
  if (endpoint.credential === undefined && endpoint.network.cert === undefined) return { status: "missing" };
  const answer = await send(endpoint, { path: "-/whoami" });
  const user = httpStatusOf(answer) === 200 ? textOf(valuesOf(jsonOf(answer)).username) : undefined;
  if (user !== undefined) return { status: "valid", user };
  if (httpStatusOf(answer) !== 401) return { status: "unknown" };
  return { status: (await opensPackage(send, endpoint, name)) ? "valid" : "rejected" };
}

/** The users who may publish a package. Nothing where the registry does not list them. */
export async function writersOf(send: Send, endpoint: Endpoint, name: string): Promise<string[] | undefined> {
  const answer = await send(endpoint, { path: `-/package/${escapeName(name)}/collaborators` });
  const rights = Object.entries(httpStatusOf(answer) === 200 ? valuesOf(jsonOf(answer)) : {});
  if (rights.length === 0 || !rights.every(([, right]) => /^(read|write|read-only|read-write)$/.test(String(right))))
    return undefined;
  return rights.flatMap(([user, right]) => (String(right).endsWith("write") ? user : []));
}

/** Some registries refuse `whoami` to every token. A token is valid if it gets an answer that an anonymous request does not. */
async function opensPackage(send: Send, endpoint: Endpoint, name: string): Promise<boolean> {
  const request = { path: escapeName(name), headers: { accept: "application/vnd.npm.install-v1+json, */*" } };
  const ours = httpStatusOf(await send(endpoint, request));
  if (ours !== 200 && ours !== 404) return false;
  const strangers = httpStatusOf(await send({ ...endpoint, credential: undefined }, request));
  return strangers === 401 || strangers === 403 || (ours === 200 && strangers === 404);
}
