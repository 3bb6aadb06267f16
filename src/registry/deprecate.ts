// A deprecation sends the package's whole document back, as `npm deprecate` does. A registry may take a version that is
// missing from it for unpublished, and its dist-tags for the new ones. So each attempt reads the document anew, also
// after a wait for the second factor, and none is sent twice.
import type { RegistryContext } from "../managers/publisher";
import { valuesOf } from "../managers/values";
import type { Proof } from "../system/challenge";
import { escapeName } from "./client";
import { listingOf, type PackageListing } from "./lookup";
import type { Registry } from "./registry";
import { failedWrite, LOG_IN, refused, type WriteOutcome } from "./write-outcome";

export interface Deprecation {
  readonly name: string;
  readonly versions: readonly string[];
  /** Not empty, as that undoes a deprecation. */
  readonly message: string;
  /** Whether a document has all that the registry is known to have. */
  isCurrent(listing: PackageListing): boolean;
  /** Gets the versions that are about to be sent. One that is deprecated already keeps its message. */
  onSend(versions: readonly string[]): void;
}

export async function deprecate(
  registry: Pick<Registry, "document" | "write">,
  context: RegistryContext,
  { name, versions, message, isCurrent, onSend }: Deprecation,
  proof: Proof,
): Promise<WriteOutcome> {
  const read = await registry.document(context, name);
  if (read.kind === "unreachable") return read;
  if (read.kind !== "document") return refused(`The registry no longer shows ${name}.`, LOG_IN);
  const { document } = read;
  const listing = listingOf(document);
  const isShort = "modified" in document && !("time" in document);
  if (isShort || !isCurrent(listing)) {
    return refused(
      `The registry gave an old or shortened document of ${name}, and sending that back could lose versions or dist-tags.`,
      "Wait a minute, and check that no cache stands in front of the registry.",
    );
  }
  const open = versions.filter((version) => !listing.deprecated.includes(version));
  onSend(open);
  if (open.length === 0) return { kind: "done" };

  const manifests = Object.entries(valuesOf(document.versions)).map(([version, manifest]) => [
    version,
    open.includes(version) ? { ...valuesOf(manifest), deprecated: message } : manifest,
  ]);
  const body = JSON.stringify({ ...document, versions: Object.fromEntries(manifests) });
  const request = { path: escapeName(name), method: "PUT", headers: { "content-type": "application/json" }, body };
  const answer = await registry.write(context, name, { ...request, command: "deprecate" }, proof);
  if (answer.kind === "challenge") return answer;
  if (answer.kind === "response" && answer.status < 300) return { kind: "done" };
  return failedWrite(answer, `deprecate versions of ${name}`, {
    404: `Check that the registry supports deprecations. If it does: ${LOG_IN}`,
    409: "It may be scanning a new version of that package: wait until that shows.",
    other: "Check that the registry supports deprecations, or deprecate them on its website.",
  });
}
