import { type Command, InvalidArgumentError, Option } from "commander";
import type { PlanOptions } from "../api/options";
import { AUTH_TYPES, CASCADES, DEPENDENT_BUMPS, STRATEGIES } from "../config/schema";
import type { RunOptions } from "../engine/events";
import { PropagateError } from "../errors";

const SHELLS = ["bash", "zsh", "fish"] as const;

export interface Flags
  extends Omit<PlanOptions, "origins">,
    Pick<
      RunOptions,
      | "yes"
      | "concurrency"
      | "allowDirty"
      | "checks"
      | "tag"
      | "otp"
      | "authType"
      | "strategy"
      | "pullRequest"
      | "autoMerge"
      | "runTests"
    > {
  readonly dryRun?: boolean;
  readonly rehearse?: boolean;
  readonly approve?: boolean;
  readonly rollback?: boolean;
  readonly message?: string;
  readonly try?: string;
  readonly brief?: boolean;
  readonly pull?: boolean;
  readonly quietly?: boolean;
  readonly verbose?: boolean;
  readonly json?: boolean;
  readonly completion?: (typeof SHELLS)[number];
  readonly complete?: string;
}

export function planFlags(): Option[] {
  return grouped("Options of the plan:", [
    new Option("-d, --dry-run", "show the plan, and change nothing"),
    new Option("--rehearse", "build and test the plan in scratch copies").conflicts("dryRun"),
    new Option("--pull", "first clone the missing repositories, and fast-forward the clean ones"),
    new Option("--changed", "release all that has unreleased changes"),
    new Option(
      "--bump <level or version>",
      "patch, minor, major, prepatch, preminor, premajor, prerelease, an exact version, auto, current or none",
    ),
    new Option("--preid <id>", "the prerelease identifier; by default the version's own, else rc"),
    new Option("--dependents <level>", "the bump of the dependents").choices(DEPENDENT_BUMPS),
    new Option("--cascade <policy>", "move a range always, or only if it excludes the new version").choices(CASCADES),
    new Option("--no-dev-release", "release nothing for devDependencies alone"),
    new Option("--catch-up", "also move ranges that predate a breaking change"),
    new Option("--migrate", "the same, only for ranges on an origin, and raise upper ends"),
    new Option("--refresh", "also update lockfiles that hold an old copy"),
    new Option("--exclude <package>", "leave a package out; repeatable").argParser(repeated),
    new Option("--only <package>", "go no further than to this package; repeatable").argParser(repeated),
    new Option("--allow-cycles", "go on through a cycle, and close it afterwards").conflicts("strict"),
    new Option("--strict", "stop at any cycle"),
  ]);
}

export function runFlags(): Option[] {
  return grouped("Options of the run:", [
    strategyFlag("the order of building and publishing"),
    new Option("--run-tests", "run each package's test script"),
    new Option("--pull-request", "open a pull request wherever the run would push"),
    new Option("--no-pull-request", "with resume: take back --pull-request"),
    new Option("--auto-merge", "merge a pull request once its checks pass"),
    new Option("--concurrency <n>", "commands at once; 4 by default").argParser(wholeNumber),
    new Option("--allow-dirty", "release uncommitted and untracked files too"),
    new Option("--no-checks", "skip the git and registry checks"),
    new Option("--tag <dist-tag>", "the dist-tag of every publish"),
    ...secondFactorFlags(),
  ]);
}

export function secondFactorFlags(): Option[] {
  return [
    new Option("--otp <code>", "the one-time password for every write to a registry"),
    new Option(
      "--auth-type <type>",
      "web waits for a browser even without a terminal; legacy takes only codes",
    ).choices(AUTH_TYPES),
  ];
}

/** The jobs that are no release. Each refuses the other jobs, and those of a release's flags that it has no use for. */
export function jobFlags(ofRelease: readonly Option[]): Option[] {
  const onRegistry = ["--dry-run", "--exclude", "--otp", "--auth-type", "--verbose"];
  const onVersions = ["--bump", "--preid", "--dependents", "--catch-up", "--migrate"];
  const message = new Option("--message <text>", "with --rollback: why the versions are deprecated");
  const jobs = new Map([
    [
      new Option("--try <directory>", "install the unreleased change into the app there"),
      [...onVersions, "--pull", "--changed", "--exclude", "--allow-cycles", "--concurrency", "--verbose"],
    ],
    [new Option("--approve", "inspect the staged versions, and approve them in order"), onRegistry],
    [new Option("--rollback", "take back a version, and all that needs it"), [...onRegistry, "--message"]],
  ]);
  const own = [...jobs.keys(), message];
  for (const [job, kept] of jobs) {
    const refused = [...ofRelease, ...own].filter((other) => other !== job && !kept.includes(other.long ?? ""));
    job.conflicts(refused.map((option) => option.attributeName()));
  }
  return grouped("Other jobs:", own);
}

export function screenFlags(): Option[] {
  return [
    new Option("--brief", "show the plan as one line for each package"),
    verboseFlag("show all output of commands, and whole lists"),
  ];
}

export function completionFlags(): Option[] {
  return [
    new Option("--completion <shell>", "print the completion script for a shell").choices(SHELLS),
    // What those scripts call.
    new Option("--complete <line>").hideHelp(),
  ];
}

export function verboseFlag(description: string): Option {
  return new Option("--verbose", description);
}

export function strategyFlag(description: string): Option {
  return new Option("--strategy <name>", description).choices(STRATEGIES);
}

/** Every command accepts these, so that an alias may add them. Only one that `runs` steps has a use for them all. */
export function commonFlags(runs: boolean): Option[] {
  return [
    new Option("-y, --yes", "answer yes, except about untracked files").hideHelp(!runs),
    new Option("-q, --quietly", "hide a command's output unless it fails").hideHelp(!runs),
    new Option("--json", "print only machine output on stdout"),
    new Option("-C, --cwd <directory>", "run as if started there"),
  ];
}

/**
 * The flags that were given, before or after the command's name. One that the command has no use for is refused:
 * `abort --dry-run` must not abort.
 */
export function flagsOf(command: Command): Flags {
  const program = command.parent ?? command;
  // A flag and its --no- form share one value.
  const given = program.options.filter(
    (option) =>
      program.getOptionValueSource(option.attributeName()) === "cli" &&
      option.negate === (program.getOptionValue(option.attributeName()) === false),
  );
  const stray = given.find(({ long }) => !command.options.some((option) => option.long === long));
  if (stray) {
    throw new PropagateError(
      "usage",
      `${stray.long} does not apply to "${command.name()}".`,
      `See "propagate help ${command.name()}".`,
    );
  }
  return Object.fromEntries(
    given.map((option) => [option.attributeName(), program.getOptionValue(option.attributeName())]),
  );
}

function grouped(heading: string, flags: readonly Option[]): Option[] {
  return flags.map((flag) => flag.helpGroup(heading));
}

function repeated(one: string, others: string[] = []): string[] {
  return [...others, one];
}

function wholeNumber(text: string): number {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("It must be a whole number above 0.");
}
