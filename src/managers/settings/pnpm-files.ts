// From version 11, pnpm shows no secret, so its credentials are read from the files that it reads.
import { dirname, join, resolve } from "node:path";
import { parseYaml } from "../../files/yaml";
import { readIfPresent } from "../location";
import { parsed, textOf, type Values, valuesOf } from "../values";
import { type ExecContext, homeOf, variableOf } from "./context";
import { userNpmrc } from "./npm";
import { expandValues, prefixesOf, readNpmrc, settingsInVariables, withHome } from "./npmrc";

const CREDENTIAL_KEYS = ["_authToken", "_auth", "_password", "username", "tokenHelper", "cert", "key"];

export function pnpmUserFiles(context: ExecContext): string[] {
  const own = ["rc", "auth.ini", "config.yaml"].map((file) => join(configDirectory(context), file));
  return [userNpmrc(context), authFile(context, {}), ...own];
}

/** The credentials, certificates and proxies of pnpm 11 and later, under npm's names. */
export function pnpmSecrets(context: ExecContext): Values {
  const global = readYaml(join(configDirectory(context), "config.yaml"));
  const workspace = readYaml(join(context.rootPath, "pnpm-workspace.yaml"));
  const variables = settingsInVariables(context, "pnpm_config_");
  const [userFile, projectFile] = [authFile(context, global), join(context.rootPath, ".npmrc")];
  const trusted = (path: string): Values => pinned(expandValues(readNpmrc(path), context), path);
  const byUrl = (values: Values): Values => only(values, (key) => key.startsWith("//") && !/tokenHelper$/.test(key));
  // A project's file is committed, so pnpm lets it neither name a variable nor run a program.
  const project = only(readNpmrc(projectFile), (key, value) => !/\$\{|tokenHelper=/.test(`${key}=${value}`));
  return {
    ...trusted(userFile),
    ...trusted(join(configDirectory(context), "auth.ini")),
    ...(projectFile === userFile ? {} : pinned(project, projectFile)),
    ...byUrl(settingsInVariables(context, "npm_config_")),
    ...byUrl(variables),
    ...expandValues({ ...tokensIn(global._auth), ...tokensIn(parsed(textOf(variables._auth) ?? "")) }, context),
    ...proxiesIn(expandValues(global, context)),
    ...proxiesIn(workspace),
    ...only(variables, (key) => /proxy$/.test(key)),
  };
}

function configDirectory(context: ExecContext): string {
  const [xdg, local] = [variableOf(context, "XDG_CONFIG_HOME"), variableOf(context, "LOCALAPPDATA")];
  if (xdg) return join(xdg, "pnpm");
  if (context.platform === "darwin") return join(homeOf(context), "Library", "Preferences", "pnpm");
  if (context.platform === "win32" && local) return join(local, "pnpm", "config");
  return join(homeOf(context), ".config", "pnpm");
}

function authFile(context: ExecContext, global: Values): string {
  const own = settingsInVariables(context, "pnpm_config_");
  const npm = settingsInVariables(context, "npm_config_");
  const path = textOf(own["npmrc-auth-file"] ?? own.userconfig ?? global.npmrcAuthFile ?? npm.userconfig);
  return resolve(context.cwd, withHome(path ?? "~/.npmrc", homeOf(context)));
}

/** A credential that names no registry is for the registry of its own file, and a path is relative to that file. */
function pinned(values: Values, file: string): Values {
  const [prefix] = prefixesOf(textOf(values.registry));
  const bare = Object.entries(values).filter(([key]) => CREDENTIAL_KEYS.includes(key));
  const rest = Object.entries(values)
    .filter(([key]) => !CREDENTIAL_KEYS.includes(key))
    .map(([key, value]) => [key, /(ca|cert|key)file$/.test(key) ? resolve(dirname(file), String(value)) : value]);
  return Object.fromEntries([...bare.map(([key, value]) => [(prefix ?? "default:") + key, value]), ...rest]);
}

/** The `_auth` setting maps each registry to its scopes' tokens, with `@` for all other packages. */
function tokensIn(setting: unknown): Values {
  const entries = Object.entries(valuesOf(setting)).flatMap(([url, scopes]) =>
    Object.entries(valuesOf(scopes)).map(([scope, entry]) => [
      `${prefixesOf(url)[0]}${scope === "@" ? "" : `${scope}:`}_authToken`,
      valuesOf(entry).authToken,
    ]),
  );
  return Object.fromEntries(entries);
}

function proxiesIn({ httpProxy, httpsProxy, noProxy }: Values): Values {
  const proxies = { "http-proxy": httpProxy, "https-proxy": httpsProxy, noproxy: noProxy };
  return only(proxies, (_, value) => value !== undefined);
}

function only(values: Values, keep: (key: string, value: unknown) => boolean): Values {
  return Object.fromEntries(Object.entries(values).filter(([key, value]) => keep(key, value)));
}

function readYaml(path: string): Values {
  const text = readIfPresent(path);
  return text === undefined ? {} : parseYaml(text, path);
}
