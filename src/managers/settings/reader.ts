import { statSync } from "node:fs";
import { join } from "node:path";
import { ancestorsOf } from "../../files/paths";
import { mergeEnvironments } from "../../system/environment";
import type { Environment, Host } from "../../system/process";
import { manifestAt, type PackageLocation } from "../location";
import { MANAGERS } from "../table";
import type { ExecContext } from "./context";
import type { ManagerSettings } from "./settings";

export interface SettingsSource {
  readonly location: PackageLocation;
  /** Whether the settings are wanted for a publish, where a member's own files may count. */
  readonly publishing?: boolean;
  /** The variables that a custom command sets. */
  readonly variables?: Environment;
}

export interface SettingsReader {
  contextOf(source: SettingsSource): ExecContext;
  /** Throws `UnreadableSettings`. */
  read(source: SettingsSource): Promise<ManagerSettings>;
  /** Has the settings read again although no file has changed, as a token helper may print a new token. */
  forget(source: SettingsSource): void;
}

/** Settings are read once for each distinct set of files, and again when one of the files changes. */
export function createSettingsReader(host: Host, platform: NodeJS.Platform): SettingsReader {
  const known = new Map<string, Promise<unknown>>();

  function once<T>(key: string, compute: () => Promise<T>): Promise<T> {
    if (!known.has(key)) {
      const value = compute();
      known.set(key, value);
      value.catch(() => known.delete(key));
    }
    return known.get(key) as Promise<T>;
  }

  function contextOf({ location, publishing, variables = {} }: SettingsSource): ExecContext {
    const { manager, path, rootPath } = location;
    const cwd = publishing && MANAGERS[manager].readsMemberSettings ? path : rootPath;
    const env = mergeEnvironments([host.env, variables], platform);
    return { env, signal: host.signal, cwd, rootPath, platform, once };
  }

  function keyOf(source: SettingsSource): string {
    const { manager, rootPath } = source.location;
    const context = contextOf(source);
    const { settingsFiles, userFiles } = MANAGERS[manager];
    const files = ancestorsOf(context.cwd).flatMap((directory) => settingsFiles.map((file) => join(directory, file)));
    const stamps = [...files, ...userFiles(context)].flatMap(stampOf);
    // These fields choose the manager's version.
    const { packageManager, devEngines } = manifestAt(rootPath);
    return JSON.stringify([manager, packageManager, devEngines, source.variables ?? {}, stamps]);
  }

  return {
    contextOf,
    read: (source) => once(keyOf(source), () => MANAGERS[source.location.manager].readSettings(contextOf(source))),
    forget: (source) => void known.delete(keyOf(source)),
  };
}

function stampOf(path: string): string[] {
  try {
    const status = statSync(path, { throwIfNoEntry: false });
    return status ? [`${path} ${status.mtimeMs} ${status.size}`] : [];
  } catch {
    return [];
  }
}
