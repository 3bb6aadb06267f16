import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { execute } from "../../../system/process";
import {
  generalUrl,
  proxyExemption,
  type Redirect,
  type RedirectInput,
  scopesInNpmrc,
  scopeUrls,
  variables,
  withLoopback,
} from "./redirect";

/** npm's cache needs no cleaning: it files tarballs by their content, and keeps no document that says `no-store`. */
export async function redirectNpm(input: RedirectInput): Promise<Redirect> {
  const { command, context, network, views } = input;
  const scopes = command.shell ? scopesInNpmrc(input) : scopesAsArguments(input);
  const own = variables(context.env, {
    npm_config_registry: generalUrl(views),
    npm_config_noproxy: withLoopback(network.noProxy),
    // An audit is a POST, which the overlay refuses.
    npm_config_audit: "false",
  });
  const env = { ...proxyExemption(context.env), ...own, ...scopes.env };
  if (!views.some(({ route }) => route.packed.some(({ manifest }) => manifest._hasShrinkwrap))) {
    return { ...scopes, env };
  }
  // With `--prefer-online`, npm would not look into its cache.
  const args = command.shell ? [] : [...(scopes.args ?? []), "--prefer-online=false"];
  return { ...scopes, env, args, before: () => addToCache(input) };
}

/**
 * A shrinkwrap inside a tarball has the real URLs of other packed tarballs, and cannot be edited. npm takes those from
 * its cache by their hashes instead. Should this fail, the install reports the tarball that it misses.
 */
async function addToCache({ context: { env, signal, cwd }, views, temporary }: RedirectInput): Promise<void> {
  const files = views
    .flatMap(({ route }) => route.packed)
    .map(({ shasum, file }) => {
      const copy = join(temporary, `${shasum}.tgz`);
      copyFileSync(file, copy);
      return copy;
    });
  await execute({ file: "npm", args: ["cache", "add", ...files] }, { env, signal, cwd });
}

/** npm expands a variable in an option's value. */
function scopesAsArguments({ views }: RedirectInput): Redirect {
  const scopes = scopeUrls(views);
  return {
    args: scopes.map(([scope], at) => `--${scope}:registry=\${PROPAGATE_OVERLAY_${at}}`),
    env: Object.fromEntries(scopes.map(([, url], at) => [`PROPAGATE_OVERLAY_${at}`, url])),
  };
}
