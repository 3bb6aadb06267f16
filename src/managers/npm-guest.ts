import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Command, Environment } from "../system/process";
import { proxyFor } from "../system/proxy";
import type { Endpoint } from "./endpoint";
import { prefixesOf } from "./settings/npmrc";

/** The variables through which the user's settings for npm would reach it. */
const NPM_VARIABLES = /^(npm_config_.*|(https?_|no_)?proxy)$/i;

/**
 * What makes npm use another manager's registry, credential, proxy and certificates, and none of its own settings.
 * Files go into `directory`. npm fills in `${NAME}` in an option's value, so that no secret has to be an argument.
 */
export function guestOptions(
  { url, credential, network }: Endpoint,
  scope: string | undefined,
  directory: string,
  env: Environment,
): Required<Pick<Command, "args" | "env">> {
  const [prefix] = prefixesOf(url);
  const file = (option: string, name: string, pem: string | undefined): string[] => {
    if (pem === undefined) return [];
    writeFileSync(join(directory, name), pem, { mode: 0o600 });
    return [`--${option}=${join(directory, name)}`];
  };
  const proxy = proxyFor(new URL(url), network);
  return {
    args: [
      // This directory is then the project, and holds the global settings too.
      `--prefix=${directory}`,
      `--userconfig=${join(directory, "user.npmrc")}`,
      `--globalconfig=${join(directory, "global.npmrc")}`,
      // npm checks this value before it fills in a variable, and would turn to its default registry.
      `--registry=${url}`,
      ...(scope === undefined ? [] : [`--${scope}:registry=${url}`]),
      ...(credential
        ? [`--${prefix}${credential.scheme === "Bearer" ? "_authToken" : "_auth"}=\${PROPAGATE_TOKEN}`]
        : []),
      ...file("cafile", "ca.pem", network.ca),
      ...file(`${prefix}certfile`, "cert.pem", network.cert),
      ...file(`${prefix}keyfile`, "key.pem", network.key),
      ...(network.strictSsl ? [] : ["--strict-ssl=false"]),
    ],
    env: {
      ...Object.fromEntries(Object.keys(env).flatMap((name) => (NPM_VARIABLES.test(name) ? [[name, undefined]] : []))),
      COREPACK_ENABLE_STRICT: "0",
      PROPAGATE_TOKEN: credential?.value,
      // Signing provenance contacts other hosts, which may need the proxy even if the registry does not.
      HTTPS_PROXY: proxy ?? network.httpsProxy,
      NO_PROXY: [...network.noProxy, ...(proxy === undefined ? [new URL(url).hostname] : [])].join(","),
    },
  };
}
