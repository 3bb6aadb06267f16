import { existsSync } from "node:fs";
import { devNull } from "node:os";
import { join } from "node:path";
import { readNpm } from "./npm";
import {
  ask,
  basic,
  bearer,
  listOf,
  type Place,
  parsed,
  type Settings,
  textOf,
  type Values,
  valuesOf,
} from "./settings";

/** Bun has no command that shows its settings, but it can parse its own TOML, and it loads the project's `.env`. */
const READ_FILES = `JSON.stringify({
  env: { ...process.env },
  files: JSON.parse(await Bun.stdin.text()).map((path) => Bun.TOML.parse(require("fs").readFileSync(path, "utf8"))),
})`.replace(/\n */g, " ");

/** The environment decides first, then `bunfig.toml`, then `.npmrc`. */
export async function readBun(place: Place): Promise<Settings> {
  const homes = listOf([place.env.XDG_CONFIG_HOME, place.env.HOME, place.env.USERPROFILE]);
  const inHome = (file: string): string | undefined => homes.map((home) => join(home, file)).find(existsSync);
  const paths = listOf([inHome(".bunfig.toml"), join(place.cwd, "bunfig.toml")]).filter(existsSync);
  // An empty configuration keeps the project's `preload` scripts from running.
  const command = { file: "bun", args: [`--config=${devNull}`, "--print", READ_FILES] };
  const answer = valuesOf(parsed(await ask(command, place, JSON.stringify(paths))));
  const env = valuesOf(answer.env);
  const sections = [answer.files].flat().map((file) => valuesOf(valuesOf(file).install));
  const install: Values = Object.assign({}, ...sections);
  const scopes: Values = Object.assign({}, ...sections.map((section) => section.scopes));

  const expanded = (value: unknown): string | undefined =>
    textOf(textOf(value)?.replace(/^\$(\w+)$/, (_, name: string) => textOf(env[name]) ?? ""));
  const entryOf = (scope: string | undefined): Values => {
    const entry = scope === undefined ? install.registry : (scopes[scope] ?? scopes[scope.slice(1)]);
    return typeof entry === "string" ? { url: entry } : valuesOf(entry);
  };
  const variable = (name: string): string | undefined =>
    listOf([env[`BUN_CONFIG_${name}`], env[`NPM_CONFIG_${name}`], env[`npm_config_${name.toLowerCase()}`]])[0];

  const npmEnv = { npm_config_userconfig: inHome(".npmrc") };
  let npm: Settings | undefined;
  async function registry(scope: string | undefined): Promise<string | undefined> {
    const own = (scope === undefined ? variable("REGISTRY") : undefined) ?? expanded(entryOf(scope).url);
    if (own !== undefined) return own;
    npm ??= await readNpm({ ...place, env: { ...place.env, ...npmEnv } });
    return npm.registry(scope, false);
  }

  return {
    exemptions: Number(install.minimumReleaseAge) > 0 ? listOf(install.minimumReleaseAgeExcludes) : undefined,
    registry,
    async credential(url, scope) {
      const owner = scope !== undefined && (await registry(scope)) === url ? scope : undefined;
      if ((await registry(owner)) !== url) return undefined;
      const { token, username, password } = entryOf(owner);
      const login = expanded(username) && `${expanded(username)}:${expanded(password) ?? ""}`;
      return bearer(owner === undefined && variable("TOKEN")) ?? bearer(expanded(token)) ?? basic(login);
    },
    npmEnv,
  };
}
