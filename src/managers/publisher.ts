import { invocationsIn } from "../system/invocations";
import { longOptionsOf, type PublishCall, publishesIn, scriptOf, variablesSetFor } from "./command-line";
import type { PackageLocation } from "./location";
import { MANAGERS } from "./table";
import { textOf, type Values, valuesOf } from "./values";

/** Selects a registry: the one that `location` installs from or, with `publish`, the one that it publishes to. */
export interface RegistryContext {
  readonly location: PackageLocation;
  readonly publish?: WrittenInputs;
}

/** What a manifest and a custom command add to a manager's settings, as written, with variables not filled in. */
export interface WrittenInputs {
  readonly publishConfig: Values;
  readonly flags: Readonly<Record<string, string>>;
  readonly variables: Readonly<Record<string, string>>;
}

/** How one package is published. For a custom command, `location.manager` is the manager that the command runs. */
export interface Publisher extends RegistryContext {
  /** `publish` and `stage` run a manager's `publish` or `stage publish`. Nothing is known of an `unknown` command. */
  readonly kind: "built-in" | "publish" | "stage" | "unknown";
  readonly name: string;
  readonly publish: WrittenInputs;
  /** The custom command. */
  readonly line: string | undefined;
  readonly scripts: Values;
  /** The manifest's `repository.url`. */
  readonly repository: string | undefined;
  /** The manifest's own `tag` field, which npm puts before every setting and flag. */
  readonly manifestTag: string | undefined;
}

/** `line` is the configured publish command, or `undefined` for the built-in one. */
export function describePublisher(location: PackageLocation, manifest: Values, line: string | undefined): Publisher {
  const scripts = valuesOf(manifest.scripts);
  const publishConfig = valuesOf(manifest.publishConfig);
  const publisher = {
    name: textOf(manifest.name) ?? "",
    location,
    publish: { publishConfig, flags: {}, variables: {} },
    line,
    scripts,
    repository: textOf(manifest.repository) ?? textOf(valuesOf(manifest.repository).url),
    manifestTag: textOf(manifest.tag),
  };
  if (line === undefined) return { ...publisher, kind: "built-in" };

  // A command that only runs scripts is `unknown`, unless one of them stages: that must not be reported as a publish.
  const [direct] = publishesIn(line);
  const found = direct ? { line, call: direct } : publishesInScripts(line, scripts).find(({ call }) => call.stages);
  if (!found) return { ...publisher, kind: "unknown" };
  const { call } = found;
  return {
    ...publisher,
    kind: call.stages ? "stage" : "publish",
    location: { ...location, manager: call.manager },
    publish: { publishConfig, flags: longOptionsOf(call), variables: variablesSetFor(found.line, call) },
  };
}

/** What the question before a publish shows. */
export function summarisePublish({ line, location }: Publisher, tag: string | undefined): string {
  if (line !== undefined) return line;
  const { program, publish } = MANAGERS[location.manager];
  const words = [program, ...publish.words, ...(location.manager === "npm" ? ["./"] : [])];
  return [...words, ...(tag === undefined ? [] : [`--tag=${tag}`])].join(" ");
}

/** The publishes in the scripts that a line runs, and in the scripts that those run. */
export function publishesInScripts(line: string, scripts: Values): { line: string; call: PublishCall }[] {
  return invocationsIn(line).flatMap((invocation) => {
    const name = scriptOf(invocation, Object.keys(scripts))?.script;
    if (name === undefined) return [];
    const { [name]: script, ...others } = scripts;
    const text = textOf(script) ?? "";
    return [...publishesIn(text).map((call) => ({ line: text, call })), ...publishesInScripts(text, others)];
  });
}
