import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { MANAGERS, type RegistrySource } from "./manager-table";
import type { Site } from "./managers";
import type { Environment, Host } from "./process";
import { scopeOf } from "./release";
import { type Credential, type Settings, textOf, UnreadableSettings, type Values } from "./settings/settings";

/** Whose view of the registry: what `site` installs from or, with `publish`, where it publishes to. */
export interface Viewpoint {
  readonly site: Site;
  /** `registry` is a custom command's `--registry`, as written. */
  readonly publish?: { readonly publishConfig: Values; readonly registry: string | undefined };
}

/** The registry that has one package, and how to be let in. */
export interface Endpoint {
  readonly url: string;
  readonly scope: string | undefined;
  readonly credential: Credential | undefined;
  /** Where npm finds the project's proxy and certificates, and the credential if there is none here. */
  readonly cwd: string;
  readonly env: Environment;
  /** Equal for endpoints whose settings come from the same files. */
  readonly source: string;
}

export interface Endpoints {
  /** Throws `UnreadableSettings`. */
  resolve(view: Viewpoint, name: string): Promise<Endpoint>;
  /** Has the settings read again, as the user may log in anew while a run waits. */
  forget(endpoint: Endpoint): void;
}

export function createEndpoints(host: Host): Endpoints {
  const known = new Map<string, Promise<Settings>>();

  async function resolve({ site, publish }: Viewpoint, name: string): Promise<Endpoint> {
    const manager = MANAGERS[site.manager];
    const hasSettings = (path: string): boolean => manager.settingsFiles.some((file) => existsSync(join(path, file)));
    const cwd = publish && manager.readsMemberSettings && hasSettings(site.path) ? site.path : site.rootPath;
    const source = `${site.manager} ${hasSettings(cwd) ? `in ${cwd}` : `under ${dirname(cwd)}`}`;
    const reading = known.get(source) ?? manager.settings({ ...host, cwd });
    known.set(source, reading);
    try {
      const settings = await reading;
      const scope = scopeOf(name);
      const named: Record<RegistrySource, unknown> = {
        "publishConfig scope": scope && publish?.publishConfig[`${scope}:registry`],
        scope: scope && (await settings.registry(scope, publish !== undefined)),
        flag: publish?.registry && expanded(publish.registry, host.env),
        publishConfig: publish?.publishConfig.registry,
      };
      const url =
        manager.publishesTo.map((origin) => textOf(named[origin])).find(Boolean) ??
        (await settings.registry(undefined, publish !== undefined));
      if (url === undefined || !/^https?:/i.test(url) || !URL.canParse(url)) {
        throw new UnreadableSettings(`the registry that ${manager.program} would use is not an http or https URL`);
      }
      return { url, scope, credential: await settings.credential(url, scope), cwd, env: settings.npmEnv ?? {}, source };
    } catch (error) {
      known.delete(source);
      throw error;
    }
  }

  return { resolve, forget: ({ source }) => known.delete(source) };
}

function expanded(word: string, env: Environment): string {
  return word.replace(/\$\{(\w+)\}|\$(\w+)|%(\w+)%/g, (text) => env[text.replace(/\W/g, "")] ?? text);
}
