import { join } from "node:path";
import { parse } from "ini";
import { readIfPresent } from "../location";
import { textOf, type Values } from "../values";
import { type ExecContext, variableOf } from "./context";
import { hidingCredentials } from "./credentials";
import { basic, bearer, type Credential } from "./settings";

const PLACEHOLDER = /(\\*)\$\{([^${}?:-]+)(\?|:?-[^}]*)?\}/g;

/** One file in npm's format, as it is written. */
export function readNpmrc(path: string): Values {
  return hidingCredentials(parse(readIfPresent(path)?.replace(/^\uFEFF/, "") ?? ""));
}

/** Fills in `${NAME}` in keys and values. A variable that is not set stays as written, unless it has a fallback. */
export function expandValues(values: Values, context: ExecContext): Values {
  const expand = (text: string): string =>
    text.replace(PLACEHOLDER, (written, slashes: string, name: string, fallback: string | undefined) => {
      const kept = slashes.slice(0, Math.floor(slashes.length / 2));
      const placeholder = written.slice(slashes.length);
      if (slashes.length % 2 === 1) return kept + placeholder;
      return kept + (variableOf(context, name) ?? fallback?.replace(/^(\?|:?-)/, "") ?? placeholder);
    });
  const expandAll = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(expandAll);
    return typeof value === "string" ? expand(value.trim()) : value;
  };
  const entries = Object.entries(values).map(([key, value]) => [expand(key), expandAll(value)]);
  return hidingCredentials(Object.fromEntries(entries));
}

/** The settings in variables such as `npm_config_https_proxy`, whatever their case. */
export function settingsInVariables({ env }: ExecContext, prefix: string): Values {
  const entries = Object.entries(env).flatMap(([name, value]) => {
    if (!value || !name.toLowerCase().startsWith(prefix)) return [];
    const key = name.slice(prefix.length);
    return [[key.startsWith("//") ? key : key.toLowerCase().replace(/(?!^)_/g, "-"), value]];
  });
  return Object.fromEntries(entries);
}

export function withHome(path: string, home: string): string {
  return /^~[/\\]/.test(path) ? join(home, path.slice(2)) : path;
}

export function scopeRegistryIn(values: Values, scope: string | undefined): string | undefined {
  return scope === undefined ? undefined : textOf(values[`${scope.replace(/^@?/, "@")}:registry`]);
}

/** The first of these scopes that has a registry of its own. */
export function scopeWithRegistry(values: Values, ...scopes: (string | undefined)[]): string | undefined {
  return scopes.find((scope) => scopeRegistryIn(values, scope))?.replace(/^@?/, "@");
}

/** The prefixes of the `.npmrc` keys that apply to a registry, the nearest first: `//host/path/:`, `//host/path:`... */
export function prefixesOf(url: string | undefined): string[] {
  if (url === undefined || !URL.canParse(url)) return [];
  const { host, pathname } = new URL(url);
  const parts = [`//${host}`, ...pathname.split("/").filter(Boolean)];
  return parts.flatMap((_, dropped) => {
    const path = parts.slice(0, parts.length - dropped).join("/");
    return [`${path}/:`, `${path}:`];
  });
}

export function credentialIn(values: Values, prefixes: readonly string[]): Credential | undefined {
  for (const prefix of prefixes) {
    const user = textOf(values[`${prefix}username`]);
    const password = textOf(values[`${prefix}_password`]);
    const login = user && password && `${user}:${Buffer.from(password, "base64").toString()}`;
    const credential = bearer(values[`${prefix}_authToken`]) ?? basic(values[`${prefix}_auth`]) ?? basic(login);
    if (credential) return credential;
  }
  return undefined;
}
