import type { Endpoint } from "./endpoint";
import type { Host } from "./process";
import { askRegistry, type Trouble } from "./registry-client";
import type { Release } from "./release";
import { listOf, parsed, textOf, type Values, valuesOf } from "./settings/settings";

export type Listing =
  | { kind: "found"; versions: readonly string[]; tags: readonly string[]; latest: string | undefined }
  | { kind: "absent" }
  | Trouble;

export type Sighting =
  { kind: "live"; integrity: string | undefined; shasum: string | undefined } | { kind: "absent" } | Trouble;

type View = { kind: "found"; fields: Values } | { kind: "empty" } | { kind: "absent" } | Trouble;

export async function listVersions(endpoint: Endpoint, name: string, host: Host): Promise<Listing> {
  const fields = ["name", "versions", "dist-tags"];
  let answer = await view(endpoint, `${name}@latest`, fields, host);
  // `npm view` shows nothing but through some version, and by default through `latest`, which need not exist.
  if (answer.kind === "empty") {
    const tags = await askRegistry(endpoint, { command: ["dist-tag", "ls"], operands: [name] }, host);
    if (!tags.ok && tags.code !== undefined && tags.code !== "E404") return tags.trouble;
    const tagged = (tags.ok && tags.stdout.match(/\b\d+\.\d+\.\d+(-[\da-z.-]+)?(?=["\s]|$)/gi)) || [];
    answer = await view(endpoint, `${name}@${tagged.join("||") || "x"}`, fields, host);
    if (answer.kind === "absent" || answer.kind === "empty")
      return { kind: "found", versions: [], tags: [], latest: undefined };
  }
  if (answer.kind !== "found") return answer;
  const tags = valuesOf(answer.fields["dist-tags"]);
  return {
    kind: "found",
    versions: listOf(answer.fields.versions),
    tags: Object.keys(tags),
    latest: textOf(tags.latest),
  };
}

export async function findRelease(endpoint: Endpoint, { name, version }: Release, host: Host): Promise<Sighting> {
  const answer = await view(endpoint, `${name}@${version}`, ["name", "version", "dist"], host);
  if (answer.kind === "empty") return { kind: "absent" };
  if (answer.kind !== "found") return answer;
  const { integrity, shasum } = valuesOf(answer.fields.dist);
  return { kind: "live", integrity: textOf(integrity), shasum: textOf(shasum) };
}

async function view(endpoint: Endpoint, specifier: string, fields: readonly string[], host: Host): Promise<View> {
  const reply = await askRegistry(endpoint, { command: ["view"], operands: [specifier, ...fields] }, host);
  if (!reply.ok) return reply.code === "E404" ? { kind: "absent" } : reply.trouble;
  if (reply.stdout.trim() === "") return { kind: "empty" };
  const [first] = [parsed(reply.stdout)].flat();
  if (typeof first === "object" && first !== null) return { kind: "found", fields: valuesOf(first) };
  return { kind: "unreachable", detail: `${new URL(endpoint.url).host} gave no usable answer` };
}
