import { join } from "node:path";
import type { ExecContext } from "../../../managers/settings/context";
import type { Network } from "../../../managers/settings/network";
import type { ManagerSettings } from "../../../managers/settings/settings";
import type { Command, Environment } from "../../../system/process";
import { textIn } from "../layout";
import type { Restore } from "../lockfiles";
import { LOOPBACK } from "../server";
import type { View } from "../view";

export interface RedirectInput {
  readonly command: Command;
  /** With the environment that the command would have had. */
  readonly context: ExecContext;
  readonly settings: ManagerSettings;
  readonly network: Network;
  readonly views: readonly View[];
  /** A directory for this install alone, which is removed after it. */
  readonly temporary: string;
  /** The URL that all the views are below. */
  readonly overlay: string;
  readonly restore: Restore;
}

/** What makes one manager ask the overlay. */
export interface Redirect {
  readonly env: Environment;
  /** They never hold the overlay's URL, since every user of the machine can read a command's arguments. */
  readonly args?: readonly string[];
  /** The content of files, by their paths. One outside `temporary` is put back after the install. */
  readonly files?: Readonly<Record<string, string>>;
  /** Readies the manager's cache for the install. */
  readonly before?: () => Promise<void>;
  /** Cleans that cache. It runs even if `before` has failed or never ran. */
  readonly after?: () => Promise<void>;
}

/** The overlay's URL in the place of the general registry, if a packed package comes from there. */
export function generalUrl(views: readonly View[]): string | undefined {
  return views.find(({ route }) => route.scope === undefined)?.url;
}

export function scopeUrls(views: readonly View[]): (readonly [scope: string, url: string])[] {
  return views.flatMap(({ route: { scope }, url }) => (scope === undefined ? [] : [[scope, url] as const]));
}

/** Sets a variable in both cases, and removes any other spelling of it, so that none of the user's can win. */
export function variables(env: Environment, values: Environment): Environment {
  const entries = Object.entries(values).flatMap(([name, value]) => {
    if (value === undefined) return [];
    const spellings = Object.keys(env).filter((key) => key.toLowerCase() === name.toLowerCase());
    return [...spellings.map((key) => [key, undefined]), [name.toLowerCase(), value], [name.toUpperCase(), value]];
  });
  return Object.fromEntries(entries);
}

/** A list of hosts that are reached without a proxy, with the overlay's added. */
export function withLoopback(hosts: readonly (string | undefined)[]): string {
  return hosts.includes("*") ? "*" : [...hosts, LOOPBACK].filter(Boolean).join(",");
}

export function proxyExemption(env: Environment): Environment {
  return variables(env, { no_proxy: withLoopback([env.no_proxy || env.NO_PROXY]) });
}

/**
 * Sets the scopes in the project's `.npmrc`, where the last line for a key wins. A variable cannot do that job: its
 * name would have `@` and `:`, and some shells drop it. One that the user has set would win, and so is replaced.
 */
export function scopesInNpmrc({ views, context }: RedirectInput): Redirect {
  const scopes = scopeUrls(views);
  if (scopes.length === 0) return { env: {} };
  const file = join(context.rootPath, ".npmrc");
  const lines = scopes.map(([scope, url]) => `${scope}:registry=${url}\n`);
  const inUse = scopes.flatMap(([scope, url]) =>
    Object.keys(context.env)
      .filter((name) => name.toLowerCase() === `npm_config_${scope}:registry`.toLowerCase())
      .map((name) => [name, url]),
  );
  return { env: Object.fromEntries(inUse), files: { [file]: `${textIn(file)}\n${lines.join("")}` } };
}
