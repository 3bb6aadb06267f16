import validRange from "semver/ranges/valid";
import type { RegistryContext } from "../managers/publisher";
import type { Release } from "../managers/release";
import { asListed } from "../managers/release";
import { type Values, valuesOf } from "../managers/values";
import type { Proof } from "../system/challenge";
import type { HttpResponse } from "../system/http";
import { escapeName, httpStatusOf, jsonOf, type RegistryError, type Request } from "./client";
import type { Registry } from "./registry";
import { failedWrite, LOG_IN, refused, type WriteFailure, type WriteOutcome } from "./write-outcome";

export interface DistTagChange extends Release {
  readonly tag: string;
}

type Requester = Pick<Registry, "request" | "write" | "list">;

/** Points a dist-tag at a version. `context` is the package's `Publisher`. A tag that is there already takes no second factor. */
export function setDistTag(
  registry: Requester,
  context: RegistryContext,
  change: DistTagChange,
  proof: Proof,
): Promise<WriteOutcome> {
  const version = asListed(change.version);
  const write = { method: "PUT", body: JSON.stringify(version), proof };
  return changeTag(registry, context, change, write, (tags) => tags[change.tag] === version);
}

/** Takes a dist-tag off a version. A tag that is gone, or that someone has moved to another version, is left alone. */
export async function removeDistTag(
  registry: Requester,
  context: RegistryContext,
  change: DistTagChange,
  proof: Proof,
): Promise<WriteOutcome> {
  if (change.tag === "latest") {
    return refused(`The dist-tag latest of ${change.name} cannot be removed.`, "Point it at another version instead.");
  }
  const version = asListed(change.version);
  return changeTag(registry, context, change, { method: "DELETE", proof }, (tags) => tags[change.tag] !== version);
}

/** Points `latest` at the version that it has, which changes nothing and shows whether the registry would allow it. */
export async function setLatestAgain(
  registry: Requester,
  context: RegistryContext,
  name: string,
  proof: Proof,
): Promise<WriteOutcome | RegistryError> {
  const listing = await registry.list(context, name);
  if (listing.kind === "denied" || listing.kind === "unreachable") return listing;
  const version = listing.kind === "found" ? listing.distTags.latest : undefined;
  if (version === undefined) return refused(`${name} has no latest version.`, "Publish one first.");
  const write = { method: "PUT", body: JSON.stringify(version), proof };
  return writeTag(registry, context, { name, version, tag: "latest" }, write);
}

type TagWrite = Pick<Request, "method" | "body"> & { readonly proof: Proof };

async function changeTag(
  registry: Requester,
  context: RegistryContext,
  change: DistTagChange,
  write: TagWrite,
  isDone: (tags: Values) => boolean,
): Promise<WriteOutcome> {
  const { name, tag } = change;
  if (!/^\w[\w.~-]*$/.test(tag) || validRange(tag) !== null) {
    return refused(`"${tag}" cannot be a dist-tag.`, "Choose a plain word that is not also a range of versions.");
  }
  const path = pathOf(name);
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

  const outcome = await writeTag(registry, context, change, write);
  // An attempt whose answer was lost may have made the change, and used up the password.
  return outcome.kind === "done" || showsDone(await read()) ? { kind: "done" } : outcome;
}

async function writeTag(
  registry: Requester,
  context: RegistryContext,
  change: DistTagChange,
  { proof, ...write }: TagWrite,
): Promise<WriteOutcome> {
  const path = `${pathOf(change.name)}/${change.tag}`;
  const request = { ...write, path, headers: { "content-type": "application/json" }, repeatable: true };
  const answer = await registry.write(context, change.name, { ...request, command: "dist-tag" }, proof);
  if (answer.kind === "challenge") return answer;
  return answer.kind === "response" && answer.status < 300 ? { kind: "done" } : failureOf(answer, change);
}

function pathOf(name: string): string {
  return `-/package/${escapeName(name)}/dist-tags`;
}

function failureOf(answer: HttpResponse | RegistryError, { name, version, tag }: DistTagChange): WriteFailure {
  return failedWrite(answer, `change the dist-tag ${tag} of ${name}`, {
    404: `Check that ${name} ${version} is published. If it is: ${LOG_IN}`,
    other: "Check that the registry supports dist-tags, or change this one on its website.",
  });
}
