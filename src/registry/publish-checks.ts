import validRange from "semver/ranges/valid";
import { missesTag } from "../managers/custom-publish";
import { publishSettingsOf, sourceOf } from "../managers/endpoint";
import type { Problem } from "../managers/problem";
import { type Publisher, publishesInScripts, type RegistryContext } from "../managers/publisher";
import type { Release } from "../managers/release";
import { npmInstallation } from "../managers/settings/npm-installation";
import type { SettingsReader } from "../managers/settings/reader";
import type { PublishSettings } from "../managers/settings/settings";
import { MANAGERS } from "../managers/table";
import { textOf } from "../managers/values";
import type { Send } from "./client";
import { lookupError } from "./errors";
import { loginFindings } from "./login-checks";
import type { PackageLookup, StatusLookup } from "./lookup";
import { versionFindings } from "./version-checks";

export interface PlannedPublish {
  readonly publisher: Publisher;
  readonly version: string;
  /** The dist-tag that the run passes: that of `--tag`, or a prerelease's own. */
  readonly tag: string | undefined;
  /** Whether the user chose this package and its version, which decides what a hint suggests. */
  readonly isOrigin?: boolean;
}

export interface PublishProblem extends Problem {
  /**
   * `taken`: the version is on the registry. `hidden`: the registry knows it, and does not show it. Either may be our
   * own earlier upload. `registry`: the lookup failed.
   */
  readonly kind?: "taken" | "hidden" | "registry";
}

export interface RegistryFindings {
  readonly problems: readonly PublishProblem[];
  readonly notices: readonly Problem[];
  /** What the registry has of the package; `undefined` for a command whose registry is not known. */
  readonly lookup: PackageLookup | undefined;
}

export interface CheckTools {
  readonly settings: SettingsReader;
  readonly send: Send;
  readonly list: (context: RegistryContext, name: string) => Promise<PackageLookup>;
  readonly status: (context: RegistryContext, release: Release) => Promise<StatusLookup>;
}

export async function checkPublish(tools: CheckTools, planned: PlannedPublish): Promise<RegistryFindings> {
  const { publisher } = planned;
  const version = await checkVersion(tools, planned);
  const { lookup } = version;
  const problems: PublishProblem[] = [...tagProblems(planned), ...version.problems];
  if (lookup === undefined || lookup.kind === "denied" || lookup.kind === "unreachable")
    return { ...version, problems };

  const settings = await publishSettingsOf(tools.settings, publisher);
  const [login, status] = await Promise.all([
    loginFindings(tools, publisher, settings, lookup.kind === "absent"),
    tools.status(publisher, { name: publisher.name, version: planned.version }),
  ]);
  const reserved = reservedProblems(planned, status);
  const others = reserved.length > 0 ? problems.filter(({ kind }) => kind !== "hidden") : problems;
  return {
    problems: [...login.problems, ...settingProblems(planned, settings), ...reserved, ...others],
    notices: [...login.notices, ...ignoredTagNotices(planned, settings), ...version.notices],
    lookup,
  };
}

export async function checkVersion(tools: CheckTools, planned: PlannedPublish): Promise<RegistryFindings> {
  const { publisher } = planned;
  if (publisher.kind === "unknown") return { problems: [], notices: [], lookup: undefined };
  const lookup = await tools.list(publisher, publisher.name);
  if (lookup.kind === "denied" || lookup.kind === "unreachable") {
    const { message, hint } = lookupError(publisher.name, lookup);
    return { problems: [{ kind: "registry", message, hint }], notices: [], lookup };
  }
  const { client, tag } = await publishSettingsOf(tools.settings, publisher);
  const context = tools.settings.contextOf(sourceOf(tools.settings, publisher));
  const guardsLatest = client === "npm" && Number.parseInt((await npmInstallation(context)).version, 10) >= 11;
  return { ...versionFindings(planned, lookup, { configuredTag: tag, guardsLatest }), lookup };
}

/** A version that no document shows may have taken its number all the same. */
function reservedProblems({ publisher, version }: PlannedPublish, { kind: status }: StatusLookup): Problem[] {
  const states = { validating: "is being scanned", staged: "is staged", blocked: "was blocked" };
  if (status !== "validating" && status !== "staged" && status !== "blocked") return [];
  const approve = status === "blocked" ? "" : 'If it is to go out, wait for it or run "propagate --approve". ';
  return [
    {
      message: `${publisher.name} ${version} ${states[status]} on the registry, so its number is taken.`,
      hint: `${approve}To free the number of a staged version, run "npm stage reject". Or release a higher one.`,
    },
  ];
}

/** Reports a publish command that would not get the run's dist-tag. */
function tagProblems({ publisher, version, tag }: PlannedPublish): Problem[] {
  const { name, kind, line, scripts, publish } = publisher;
  const isPrerelease = /^[^+]*-/.test(version);
  if (isPrerelease && publish.flags.tag === "latest") {
    const message = `${name} ${version} is a prerelease, but its publish command says --tag latest.`;
    return [{ message, hint: "Remove that flag." }];
  }
  if (tag === undefined || kind === "built-in") return [];
  const hint = 'Have the script pass --tag "$PROPAGATE_TAG" to its publish.';
  if (missesTag(publisher, tag))
    return [{ message: `A script that publishes ${name} would not get the dist-tag ${tag}.`, hint }];

  // A program that cannot be read gets the dist-tag through variables alone, and for npm the manifest outranks those.
  const isOpaque = kind === "unknown" && publishesInScripts(line ?? "", scripts).length === 0;
  const passesTag = JSON.stringify([line, scripts]).includes("PROPAGATE_TAG");
  if (!isOpaque || passesTag || !isPrerelease || publish.publishConfig.tag !== "latest") return [];
  const message = `${name} ${version} is a prerelease, but its "publishConfig.tag" is latest.`;
  return [{ message, hint: "Remove that setting, or have the publish command pass on PROPAGATE_TAG." }];
}

function settingProblems({ publisher, tag }: PlannedPublish, settings: PublishSettings): Problem[] {
  const { name, manifestTag } = publisher;
  const problems: Problem[] = [];
  if (settings.dryRun) {
    problems.push({ message: `${name} would not be uploaded, as "dry-run" is set.`, hint: "Remove that setting." });
  }
  if (settings.access === "restricted" && !name.startsWith("@") && settings.client === "npm") {
    const message = `${name} has no scope, so its access cannot be restricted.`;
    problems.push({ message, hint: 'Set "access": "public" in its "publishConfig", or give it a scope.' });
  }
  const planned = tag ?? settings.tag ?? "latest";
  if (validRange(planned) !== null) {
    const message = `${name} cannot go under the dist-tag ${planned}, as that is a range of versions.`;
    problems.push({ message, hint: "Choose a plain word in that setting." });
  }
  if (manifestTag !== undefined && manifestTag !== planned && settings.client !== "bun") {
    const message = `${name} would go under the dist-tag in the "tag" field of its manifest, and not under ${planned}.`;
    problems.push({ message, hint: 'Remove that field, or move it into "publishConfig".' });
  }
  return problems;
}

function ignoredTagNotices({ publisher, tag }: PlannedPublish, settings: PublishSettings): Problem[] {
  const written = textOf(publisher.publish.publishConfig.tag);
  if (written === undefined || written === "latest" || tag !== undefined || settings.tag !== undefined) return [];
  const { title } = MANAGERS[publisher.location.manager];
  const message = `${title} does not read "publishConfig.tag", so ${publisher.name} goes under latest.`;
  return [{ message, hint: `To publish under ${written}, pass --tag ${written}.` }];
}
