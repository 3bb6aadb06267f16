import { PropagateError } from "../errors";
import { isOpen } from "./range";
import type { Update } from "./update";
import { identifierOf, parseVersion } from "./version";

/** For a prerelease whose identifier cannot be a dist-tag. */
const FALLBACK = "next";

/** The dist-tag to publish under; nothing leaves it to the package manager. */
export function distTagOf({ version }: Update, asked: string | undefined): string | undefined {
  const parsed = parseVersion(version);
  if (asked !== undefined || !parsed?.pre) return asked;
  const identifier = identifierOf(parsed) ?? "";
  return isDistTag(identifier) && identifier !== "latest" ? identifier : FALLBACK;
}

export function assertDistTag(tag: string | undefined, updates: readonly Update[]): void {
  if (tag !== undefined && !isDistTag(tag)) {
    throw new PropagateError(
      "usage",
      `--tag "${tag}" cannot be a dist-tag.`,
      'Use a word that is no version or range, such as "next".',
    );
  }
  const prerelease = tag === "latest" ? updates.find(isPublishedPrerelease) : undefined;
  if (prerelease) {
    const message = `${prerelease.pkg.name} ${prerelease.version} is a prerelease, and must not become "latest".`;
    throw new PropagateError("usage", message, "Leave out --tag, or give another one.");
  }
}

function isPublishedPrerelease({ publish, version }: Update): boolean {
  return publish && Boolean(parseVersion(version)?.pre);
}

export function isDistTag(word: string): boolean {
  return /^[A-Za-z][\w.-]*$/.test(word) && !/^x(\.|$)/i.test(word) && isOpen(word);
}
