import { PropagateError } from "../errors";
import { isObject, type JsonObject } from "../files/json";

export const FORMAT = "2.0";

interface Migration {
  /** Applies to files of a format below this one. */
  readonly to: readonly [major: number, minor: number];
  readonly apply: (values: JsonObject) => JsonObject;
}

/** In order. The formats of `propagate-cli` from 1.0 to 1.11 only added keys, which the defaults supply. */
const MIGRATIONS: readonly Migration[] = [
  { to: [0, 4], apply: renameCommands },
  { to: [2, 0], apply: ({ options: _unused, ...rest }) => rest },
];

/** Brings a file's values to the present format, in memory. The result has no `version`. */
export function migrate({ version = FORMAT, ...values }: JsonObject, label: string): JsonObject {
  const parts = typeof version === "object" ? null : /^(\d+)(?:\.(\d+))?(?:\.\d+)?$/.exec(String(version));
  if (!parts) {
    const message = `${label}: "version" must be a format number such as "${FORMAT}", but is ${JSON.stringify(version).slice(0, 60)}.`;
    throw new PropagateError("invalid-config", message, "Correct that value, or remove the key.");
  }
  const [major, minor] = [Number(parts[1]), Number(parts[2] ?? 0)];
  if (major > Number.parseInt(FORMAT, 10)) {
    const message = `${label} has format version ${parts[0]}, which is newer than this Propagate reads (${FORMAT}).`;
    throw new PropagateError("invalid-config", message, "Upgrade Propagate.");
  }
  const due = MIGRATIONS.filter(({ to }) => major < to[0] || (major === to[0] && minor < to[1]));
  return due.reduce<JsonObject>((migrated, { apply }) => apply(migrated), values);
}

/** Every place where a file of any format may hold a step's command. */
export function commandPaths(step: string): string[][] {
  return [
    ["shellCommands", step],
    ["terminalCommands", step],
    ["commands", `${step}Commands`],
  ];
}

/** Format 0.3 spells `shellCommands.git` as `terminalCommands.git`, or at first as `commands.gitCommands`. */
function renameCommands({ commands = {}, terminalCommands = {}, shellCommands = {}, ...rest }: JsonObject): JsonObject {
  const spellings = [commands, terminalCommands, shellCommands];
  // A value of the wrong type is passed on, so that the schema refuses it.
  if (!spellings.every(isObject)) return { ...rest, shellCommands: spellings.find((one) => !isObject(one)) };
  const entries = spellings.flatMap((one) => Object.entries(one));
  const renamed = entries.map(([key, command]) => [key.replace(/Commands$/, ""), command]);
  return { ...rest, shellCommands: Object.fromEntries(renamed) };
}
