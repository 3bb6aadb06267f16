import {
  AUTH_TYPES,
  CASCADES,
  type CascadeMode,
  DEPENDENT_BUMPS,
  type DependentBump,
  STRATEGIES,
} from "../config/schema";
import type { RunOptions } from "../engine/events";
import { PropagateError } from "../errors";

/** Each option is the flag of the same name. One that is absent is taken from `.propagaterc`. */
export interface PlanOptions {
  /** Where to look for the root; this process's working directory by default. */
  readonly cwd?: string | undefined;
  /** Each a directory name, a path, a package name or a glob of names, perhaps with a bump of its own: `ui@minor`. */
  readonly origins?: readonly string[] | undefined;
  readonly changed?: boolean | undefined;
  readonly bump?: string | undefined;
  readonly preid?: string | undefined;
  readonly dependents?: DependentBump | undefined;
  readonly cascade?: CascadeMode | undefined;
  readonly devRelease?: boolean | undefined;
  readonly catchUp?: boolean | undefined;
  readonly migrate?: boolean | undefined;
  readonly refresh?: boolean | undefined;
  readonly exclude?: readonly string[] | undefined;
  readonly only?: readonly string[] | undefined;
  readonly allowCycles?: boolean | undefined;
  readonly strict?: boolean | undefined;
}

/** What an option must be, in words and as a test. */
type Rule = readonly [expected: string, holds: (value: unknown) => boolean];

const TEXT: Rule = ["a string", (value) => typeof value === "string"];
const TEXTS: Rule = ["a list of strings", (value) => Array.isArray(value) && value.every(TEXT[1])];
const SWITCH: Rule = ["true or false", (value) => typeof value === "boolean"];
const CALLBACK: Rule = ["a function", (value) => typeof value === "function"];
const oneOf = (choices: readonly unknown[]): Rule => [
  `one of ${choices.join(", ")}`,
  (value) => choices.includes(value),
];

const PLAN_RULES: Record<keyof PlanOptions, Rule> = {
  cwd: TEXT,
  origins: TEXTS,
  changed: SWITCH,
  bump: TEXT,
  preid: TEXT,
  dependents: oneOf(DEPENDENT_BUMPS),
  cascade: oneOf(CASCADES),
  devRelease: SWITCH,
  catchUp: SWITCH,
  migrate: SWITCH,
  refresh: SWITCH,
  exclude: TEXTS,
  only: TEXTS,
  allowCycles: SWITCH,
  strict: SWITCH,
};

/** A caller who sets one of these flags expects no release, so ignoring the flag would publish by surprise. */
const NO_OPTION: Rule = ["left out: plan() only plans, and rehearse() only rehearses", (value) => value === false];

const RUN_RULES: Record<keyof RunOptions | "cwd" | "dryRun" | "rehearse", Rule> = {
  ask: CALLBACK,
  yes: SWITCH,
  onEvent: CALLBACK,
  signal: ["an AbortSignal", (value) => value instanceof AbortSignal],
  env: ["an object of variables", (value) => typeof value === "object" && value !== null],
  concurrency: ["a whole number above 0", (value) => Number.isInteger(value) && Number(value) > 0],
  allowDirty: SWITCH,
  checks: SWITCH,
  tag: TEXT,
  otp: TEXT,
  authType: oneOf(AUTH_TYPES),
  strategy: oneOf(STRATEGIES),
  pullRequest: SWITCH,
  autoMerge: SWITCH,
  runTests: SWITCH,
  cwd: TEXT,
  dryRun: NO_OPTION,
  rehearse: NO_OPTION,
};

export function assertPlanOptions(options: PlanOptions): void {
  assertOptions(options, PLAN_RULES);
  if (!options.origins?.length && !options.changed)
    throw new PropagateError("usage", "No package to propagate was given.", 'Name one in "origins", or set "changed".');
}

export function assertRunOptions(options: RunOptions): void {
  assertOptions(options, RUN_RULES);
}

export function assertApproveOptions(options: object): void {
  assertOptions(options, { ...RUN_RULES, packages: TEXTS, exclude: TEXTS, dryRun: SWITCH });
}

export function assertRollbackOptions(options: object): void {
  assertOptions(options, { ...RUN_RULES, versions: TEXTS, message: TEXT, exclude: TEXTS, dryRun: SWITCH });
}

export function assertTrialOptions(options: object): void {
  assertOptions(options, { ...PLAN_RULES, ...RUN_RULES, into: TEXT });
}

/** Checks the options at run time, for callers in plain JavaScript. */
function assertOptions(options: object, rules: Readonly<Record<string, Rule>>): void {
  const given = new Map(Object.entries(options));
  for (const [option, [expected, holds]] of Object.entries(rules)) {
    if (given.get(option) !== undefined && !holds(given.get(option)))
      throw new PropagateError("usage", `The option "${option}" must be ${expected}.`, "Correct that value.");
  }
}
