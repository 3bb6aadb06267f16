import { stripVTControlCharacters } from "node:util";
import satisfies from "semver/functions/satisfies";
import validRange from "semver/ranges/valid";
import type { ManagerName } from "../packages/manager";
import type { Release } from "./release";
import { MANAGERS } from "./table";

/** `lagging`: the registry does not serve this fresh version yet, so that the install is worth repeating. */
export type InstallFailure =
  { kind: "lagging"; release: FreshRelease } | { kind: "age-gate" | "trust-gate"; hint: string };

export interface FreshRelease extends Release {
  /** The dist-tag that it went under, if not `latest`. */
  readonly tag?: string | undefined;
  /** Somebody else's version is never exempted from a trust policy: less proof of origin may mean a stolen login. */
  readonly isOutside?: boolean | undefined;
}

/** Something that the registry did not have. */
interface Missing {
  readonly isNamed: (name: string) => boolean;
  readonly range: string | undefined;
}

export function classifyInstallFailure(
  manager: ManagerName,
  output: string,
  fresh: readonly FreshRelease[],
): InstallFailure | undefined {
  const { ageGate, trustGate, notFound } = MANAGERS[manager].install;
  const text = stripVTControlCharacters(output);
  if (ageGate?.blocked.test(text)) {
    const hint = `A release-age gate refused a version. If you trust it, add it to ${ageGate.setting}; else wait until it is old enough.`;
    return { kind: "age-gate", hint };
  }
  if (trustGate?.blocked.test(text)) {
    const hint = `The trust policy refused a version with less proof of its origin than an earlier one. Find out why; if you trust it, add it to ${trustGate.setting}.`;
    return { kind: "trust-gate", hint };
  }
  const missing = notFound.flatMap((pattern) =>
    [...text.matchAll(pattern)].map(({ groups = {} }) => missingIn(groups)),
  );
  const awaited = missing.map(({ isNamed, range }) => fresh.find((one) => isNamed(one.name) && meets(one, range)));
  const [release] = awaited;
  // No wait helps while anything else is missing too.
  return release && awaited.every(Boolean) ? { kind: "lagging", release } : undefined;
}

function missingIn({ name, range, url }: Readonly<Record<string, string | undefined>>): Missing {
  if (url === undefined) return { isNamed: (other) => other === name, range };
  const [document = "", file = ""] = url.replace(/%2f/gi, "/").replace(/%40/g, "@").split("/-/");
  const named = /(@[^/]+\/)?[^/]+$/.exec(document)?.[0];
  return { isNamed: (other) => other === named, range: /-(\d+\.\d+\.\d+.*)\.tgz/.exec(file)?.[1] };
}

function meets({ version, tag = "latest" }: FreshRelease, written: string | undefined): boolean {
  // An alias is reported as `npm:name@range`, and a missing tarball by its URL.
  const range = written?.replace(/^npm:.+@/, "");
  if (range === undefined || /^https?:/.test(range)) return true;
  return validRange(range) === null ? range === tag : satisfies(version, range);
}
