import type { Command, Environment } from "../system/process";
import type { LockFormat } from "./copies/tree";
import type { ExecContext } from "./settings/context";
import type { ManagerSettings } from "./settings/settings";
import type { Values } from "./values";

/** All that differs between package managers. What differs between versions of one is in its `ManagerSettings`. */
export interface Manager {
  readonly program: string;
  /** What messages call it. */
  readonly title: string;
  readonly readSettings: (context: ExecContext) => Promise<ManagerSettings>;
  /** The names of the files in a project that hold its settings. */
  readonly settingsFiles: readonly string[];
  /** The user's own settings files. */
  readonly userFiles: (context: ExecContext) => readonly string[];
  /** Whether a workspace member's own settings files count when it is published. */
  readonly readsMemberSettings: boolean;
  readonly install: InstallRules;
  readonly scripts: ScriptRules;
  readonly pack: PackRules;
  readonly publish: PublishRules;
}

export interface InstallRules {
  /** The install's arguments must update the lockfile in CI too, keep dev dependencies, and bypass cached versions. */
  readonly args: readonly string[];
  /** The first is the one that it writes where there is none. */
  readonly lockfiles: readonly [string, ...string[]];
  /** The arguments that keep it from writing a lockfile, unless its later commands need one. */
  readonly withoutLockfile: (rootManifest: Values) => readonly string[] | undefined;
  /** Overrules the user's settings that would leave an existing lockfile, or the installed packages, as they are. */
  readonly updateLockfile?: (
    settings: () => Promise<ManagerSettings | undefined>,
  ) => Promise<Partial<Pick<Command, "args" | "env">>>;
  /** The one of `args` that keeps it from taking tarballs from its cache too. */
  readonly bypassesCache?: string;
  /** The variables that make an install in a copy use the cache that it would use in the original, which is `cwd`. */
  readonly cacheOf?: (original: ExecContext, settings: ManagerSettings) => Promise<Environment>;
  readonly lockFormat: LockFormat;
  /** Turns an install's arguments into those that lock what is missing, do as little else as can be, and run no script. */
  readonly lockOnly: (args: readonly string[]) => readonly string[];
  /** Set where a nested copy stays installed once the lockfile no longer has it. */
  readonly leavesNested?: true;
  /** Finds a failure that old versions in the lockfile may cause, and that `lockOnly` gets past. */
  readonly conflict?: RegExp;
  /** What else it may write, relative to the workspace's root. */
  readonly writes: readonly InstallFile[];
  /** Each finds what the registry did not have, as the group `name` with an optional `range`, or as `url`. */
  readonly notFound: readonly RegExp[];
  readonly ageGate: Gate | undefined;
  /** Refuses a version that has less proof of its origin than an earlier one, as every unpublished tarball has. */
  readonly trustGate?: Gate;
}

export interface InstallFile {
  /** A file, or a directory with all that is in it. */
  readonly path: string;
  /** `if-tracked`: it belongs in a commit only where the repository has it already. */
  readonly commit: "always" | "if-tracked";
}

/** A security setting that can refuse the versions of a run. */
export interface Gate {
  /** Whether it can exempt one version, or only a whole package. */
  readonly unit: "version" | "package";
  /** Puts this list in the place of the user's own, for one command. */
  readonly exempt: (list: readonly string[]) => Pick<Command, "args" | "env">;
  readonly blocked: RegExp;
  /** Where the user lists exemptions. */
  readonly setting: string;
}

export interface ScriptRules {
  /** What its `publish` runs first, and its `pack` does not. */
  readonly beforePack: readonly string[];
  /** What its `pack` runs before it reads the files. */
  readonly duringPack: readonly string[];
  readonly afterUpload: readonly string[];
  /** What keeps `run` from running a script's `pre` and `post` scripts too; `undefined` when nothing does. */
  readonly withoutHooks: readonly string[] | undefined;
  /** Whether `run` always runs those otherwise. */
  readonly alwaysRunsHooks: boolean;
  readonly env: Environment;
}

export interface PackRules {
  readonly args: (destination: string) => readonly string[];
  readonly withoutScripts: readonly string[];
  /** Whether it packs `publishConfig.directory` by itself. */
  readonly readsDirectory: boolean;
  readonly replaces: readonly ("workspace" | "catalog")[];
}

export interface PublishRules {
  /** Its subcommand. */
  readonly words: readonly string[];
  /** Whether variables can give it a dist-tag and a one-time password. If not, only flags can. */
  readonly readsVariables: boolean;
  /** Set where a second `--tag` is an error, as from pnpm 12. Otherwise the last counts. */
  readonly refusesRepeatedFlag?: boolean;
  /** Set where it waits for a browser's challenge even without a terminal. */
  readonly challenge?: {
    /** Asks the registry for a typed password instead. */
    readonly flag: string;
    /** The line that it prints before it waits. */
    readonly prompt: RegExp;
  };
  /** The last error that the manager itself reported. */
  readonly readError: (output: ManagerOutput) => ManagerError | undefined;
  /** Succeeds when the manager has a credential from a source that its settings do not show, such as a plugin. */
  readonly whoami: { readonly args: readonly string[]; readonly registryVariable: string } | undefined;
}

export interface ManagerOutput {
  readonly stdout: string;
  readonly stderr: string;
}

export interface ManagerError {
  readonly text: string;
  /** The HTTP status of the registry's answer. */
  readonly status?: number | undefined;
  /** Whether it says that a lifecycle script failed. */
  readonly isScript?: boolean;
}

/** The text from the last match of a global pattern on. */
export function fromLast(pattern: RegExp, text: string): string | undefined {
  const last = [...text.matchAll(pattern)].at(-1);
  return last && text.slice(last.index);
}

export function statusIn(pattern: RegExp, text: string): number | undefined {
  const status = pattern.exec(text)?.slice(1).find(Boolean);
  return status === undefined ? undefined : Number(status);
}
