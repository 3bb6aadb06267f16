import validRange from "semver/ranges/valid";
import type { RegistryContext } from "../managers/publisher";
import type { Release } from "../managers/release";
import { asListed } from "../managers/release";
import { type Values, valuesOf } from "../managers/values";
import type { HttpResponse } from "../system/http";
import { escapeName, httpStatusOf, jsonOf, type RegistryError, type Request } from "./client";
import type { Registry } from "./registry";

export interface DistTagChange extends Release {
  readonly tag: string;
  readonly otp?: string | undefined;
}

/** No text in it quotes the registry, whose reply may hold a token. */
export type DistTagOutcome =
  | { kind: "done" }
  /** None was given, or it was wrong or has expired. Nothing has changed. */
  | { kind: "password-needed" }
  | { kind: "refused"; message: string; hint: string }
  /** The change may have been made all the same. Repeating it finds out. */
  | { kind: "unreachable"; detail: string };

type Requester = Pick<Registry, "request">;

const ASKS_FOR_PASSWORD = /\bEOTP\b|one-time pass|\bOTP\b/i;
const LOG_IN = "Log in again, or renew the token, and check that it may publish this package.";

/** Points a dist-tag at a version. `context` is the package's `Publisher`. A tag that is there already takes no password. */
export function setDistTag(
  registry: Requester,
  context: RegistryContext,
  change: DistTagChange,
): Promise<DistTagOutcome> {
  const version = asListed(change.version);
  const write = { method: "PUT", body: JSON.stringify(version) };
  return changeTag(registry, context, change, write, (tags) => tags[change.tag] === version);
}

/** Takes a dist-tag off a version. A tag that is gone, or that someone has moved to another version, is left alone. */
export async function removeDistTag(
  registry: Requester,
  context: RegistryContext,
  change: DistTagChange,
): Promise<DistTagOutcome> {
  if (change.tag === "latest") {
    return refused(`The dist-tag latest of ${change.name} cannot be removed.`, "Point it at another version instead.");
  }
  const version = asListed(change.version);
  return changeTag(registry, context, change, { method: "DELETE" }, (tags) => tags[change.tag] !== version);
}

async function changeTag(
  registry: Requester,
  context: RegistryContext,
  change: DistTagChange,
  write: Pick<Request, "method" | "body">,
  isDone: (tags: Values) => boolean,
): Promise<DistTagOutcome> {
  const { name, tag, otp } = change;
  if (!/^\w[\w.~-]*$/.test(tag) || validRange(tag) !== null) {
    return refused(`"${tag}" cannot be a dist-tag.`, "Choose a plain word that is not also a range of versions.");
  }
  if (otp !== undefined && !/^[!-~]*$/.test(otp)) return { kind: "password-needed" };
  const path = `-/package/${escapeName(name)}/dist-tags`;
  const read = (): Promise<HttpResponse | RegistryError> =>
    registry.request(context, name, { path, headers: { accept: "application/json", "cache-control": "no-cache" } });
  const showsDone = (answer: HttpResponse | RegistryError): boolean => {
    const tags = httpStatusOf(answer) === 200 ? jsonOf(answer) : undefined;
    return tags !== undefined && isDone(valuesOf(tags));
  };

  const before = await read();
  if (showsDone(before)) return { kind: "done" };
  // If the tag cannot be read, do not remove it: it may point at someone else's version by now.
  const isBlind = write.method === "DELETE" && (httpStatusOf(before) !== 200 || jsonOf(before) === undefined);
  if (before.kind !== "response" || isBlind) return failureOf(before, change);

  const headers = { "content-type": "application/json", ...(otp ? { "npm-otp": otp } : {}) };
  const answer = await registry.request(context, name, { ...write, path: `${path}/${tag}`, headers, repeatable: true });
  if (answer.kind === "response" && answer.status < 300) return { kind: "done" };
  // An attempt whose answer was lost may have made the change, and used up the password.
  return showsDone(await read()) ? { kind: "done" } : failureOf(answer, change);
}

function failureOf(answer: HttpResponse | RegistryError, { name, version, tag }: DistTagChange): DistTagOutcome {
  if (answer.kind !== "response") return { kind: "unreachable", detail: answer.detail };
  const { status, headers, body } = answer;
  if (status < 400 || status === 408 || status === 429 || (status >= 500 && status !== 501)) {
    return { kind: "unreachable", detail: `the registry gave no usable answer (${status})` };
  }
  const isDenied = status === 401 || status === 403;
  if (isDenied && ASKS_FOR_PASSWORD.test(`${headers["www-authenticate"]} ${body}`)) return { kind: "password-needed" };

  const message = `The registry refuses to change the dist-tag ${tag} of ${name} (${status}).`;
  if (isDenied) return refused(message, `${LOG_IN} Trusted publishing cannot change a dist-tag.`);
  if (status === 404) return refused(message, `Check that ${name} ${version} is published. If it is: ${LOG_IN}`);
  return refused(message, "Check that the registry supports dist-tags, or change this one on its website.");
}

function refused(message: string, hint: string): DistTagOutcome {
  return { kind: "refused", message, hint };
}
