import { basic, bearer, type Credential, textOf, type Values } from "./settings";

export function registryIn(values: Values, scope: string | undefined): string | undefined {
  return textOf(values[scope === undefined ? "registry" : `${scope}:registry`]);
}

/** The prefixes of the `.npmrc` keys that apply to a registry, the nearest first: `//host/path/:`, `//host/path:`... */
export function prefixesOf(url: string): string[] {
  if (!URL.canParse(url)) return [];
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
