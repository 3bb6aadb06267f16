import { PropagateError } from "../errors";
import { isObject, type JsonObject } from "../files/json";
import { nearest } from "../text/nearest";

/** The steps that run a command, in order. Save comes before them all. */
export const COMMAND_STEPS = ["poll", "install", "build", "test", "git", "publish"] as const;
export const DEPENDENT_BUMPS = ["patch", "minor", "major", "inherit"] as const;
export const CASCADES = ["always", "needed"] as const;

export type CommandStep = (typeof COMMAND_STEPS)[number];
export type DependentBump = (typeof DEPENDENT_BUMPS)[number];
export type Cascade = (typeof CASCADES)[number];

export interface ForcedRelation {
  readonly dependency: string;
  readonly dependent: string;
}

/** What can be set for the whole root, and again for one package. */
export interface Settings {
  /** An absent step is built in; an empty one is off. */
  readonly shellCommands: Readonly<Partial<Record<CommandStep, string>>>;
  readonly pollTimeout: number;
  readonly branches: readonly string[] | undefined;
  readonly gitTags: boolean;
  readonly changelog: boolean;
}

export interface Config extends Settings {
  readonly directories: readonly string[];
  readonly depth: number;
  readonly exclude: readonly string[];
  readonly ignoredDependencies: readonly string[];
  readonly ignoredBuilds: readonly string[];
  readonly ignoredPublishes: readonly string[];
  readonly forcedDependencyRelations: readonly ForcedRelation[];
  readonly dependents: DependentBump;
  readonly cascade: Cascade;
  readonly devRelease: boolean;
  readonly allowCycles: boolean;
  readonly strict: boolean;
  readonly concurrency: number;
  readonly packages: Readonly<Record<string, Partial<Settings>>>;
}

export const DEFAULTS: Config = {
  directories: [],
  depth: 1,
  exclude: [],
  shellCommands: {},
  ignoredDependencies: [],
  ignoredBuilds: [],
  ignoredPublishes: [],
  forcedDependencyRelations: [],
  pollTimeout: 3600,
  branches: undefined,
  gitTags: true,
  changelog: false,
  dependents: "patch",
  cascade: "always",
  devRelease: true,
  allowCycles: false,
  strict: false,
  concurrency: 4,
  packages: {},
};

/** Where a value stands, for the message about it. */
interface Place {
  readonly label: string;
  readonly key: string;
  readonly warnings: string[];
}

type Reader<T> = (value: unknown, place: Place) => T;
type Readers<T> = { readonly [Key in keyof T]-?: Reader<T[Key]> };

const LONGEST_PATTERN = 4096;

const command = is(
  'a command, or "" for none',
  (value): value is string => typeof value === "string" && !value.includes("\0"),
);
const name = is(
  `a string of 1 to ${LONGEST_PATTERN} characters`,
  (value): value is string => typeof value === "string" && /^[^\0]+$/.test(value) && value.length <= LONGEST_PATTERN,
);
const flag = is("true or false", (value): value is boolean => typeof value === "boolean");
const whole = is("a whole number above 0", (value): value is number => Number.isInteger(value) && Number(value) > 0);
const seconds = is("a number of seconds", (value): value is number => Number.isFinite(value) && Number(value) >= 0);
const object = is("an object", isObject);
const names = listOf(name);

const relation: Reader<ForcedRelation> = (value, place) => {
  const { dependency, dependent } = fields<ForcedRelation>({ dependency: name, dependent: name })(value, place);
  return { dependency: name(dependency, at(place, "dependency")), dependent: name(dependent, at(place, "dependent")) };
};

const SETTINGS: Readers<Settings> = {
  shellCommands: fields(Object.fromEntries(COMMAND_STEPS.map((step) => [step, command]))),
  pollTimeout: seconds,
  branches: names,
  gitTags: flag,
  changelog: flag,
};

const KEYS: Readers<Config> = {
  ...SETTINGS,
  directories: names,
  depth: whole,
  exclude: names,
  ignoredDependencies: names,
  ignoredBuilds: names,
  ignoredPublishes: names,
  forcedDependencyRelations: listOf(relation),
  dependents: oneOf(DEPENDENT_BUMPS),
  cascade: oneOf(CASCADES),
  devRelease: flag,
  allowCycles: flag,
  strict: flag,
  concurrency: whole,
  packages: (value, place) =>
    Object.fromEntries(
      Object.entries(object(value, place)).map(([key, own]) => [key, fields<Settings>(SETTINGS)(own, at(place, key))]),
    ),
};

/** Checks every value's type and fills in the defaults. Unknown keys are added to `warnings`. */
export function toConfig(values: JsonObject, label: string, warnings: string[]): Config {
  const config = { ...DEFAULTS, ...fields<Config>(KEYS)(values, { label, key: "", warnings }) };
  if (!config.strict || !config.allowCycles) return config;
  const message = `${label}: "strict" and "allowCycles" contradict each other.`;
  throw new PropagateError("invalid-config", message, "Keep one of them.");
}

function is<T>(expected: string, test: (value: unknown) => value is T): Reader<T> {
  return (value, { label, key }) => {
    if (test(value)) return value;
    const found = typeof value === "number" ? value : (JSON.stringify(value)?.slice(0, 60) ?? "missing");
    throw new PropagateError(
      "invalid-config",
      `${label}: "${key}" must be ${expected}, but is ${found}.`,
      value === undefined ? "Add that key." : "Correct that value, or remove the key.",
    );
  };
}

function oneOf<T extends string>(choices: readonly T[]): Reader<T> {
  return is(`one of ${choices.join(", ")}`, (value): value is T => choices.some((choice) => choice === value));
}

function listOf<T>(item: Reader<T>): Reader<readonly T[]> {
  const list = is("a list", (value): value is unknown[] => Array.isArray(value));
  return (value, place) =>
    list(value, place).map((entry, index) => item(entry, { ...place, key: `${place.key}[${index}]` }));
}

function fields<T>(readers: Readers<T>): Reader<Partial<T>> {
  const known = new Map<string, Reader<unknown>>(Object.entries(readers));
  return (value, place) => {
    const result: Record<string, unknown> = {};
    for (const [key, entry] of Object.entries(object(value, place))) {
      const reader = known.get(key);
      if (reader) result[key] = reader(entry, at(place, key));
      else {
        const meant = nearest(key, known.keys());
        place.warnings.push(
          `${place.label}: unknown key "${at(place, key).key}".${meant ? ` Did you mean "${meant}"?` : ""}`,
        );
      }
    }
    return result as Partial<T>;
  };
}

function at(place: Place, key: string): Place {
  return { ...place, key: place.key === "" ? key : `${place.key}.${key}` };
}
