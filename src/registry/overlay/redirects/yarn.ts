import type { Environment } from "../../../system/process";
import { cleanYarnCache, lockYarnCache, removeFromYarnMirror } from "../yarn-cache";
import { generalUrl, type Redirect, type RedirectInput, scopesInNpmrc, variables, withLoopback } from "./redirect";

export async function redirectYarn(input: RedirectInput): Promise<Redirect> {
  const { context, views } = input;
  const url = generalUrl(views);
  const scopes = scopesInNpmrc(input);
  const own = variables(context.env, { yarn_registry: url, npm_config_registry: url });
  return { ...scopes, ...cacheCare(input), env: { ...proxyVariables(input), ...own, ...scopes.env } };
}

function cacheCare({ context, views, overlay, restore }: RedirectInput): Pick<Redirect, "before" | "after"> {
  const releases = views.flatMap(({ route }) => route.packed);
  let unlock: (() => void) | undefined;
  return {
    async before() {
      unlock = await lockYarnCache(context);
      await removeFromYarnMirror(context, releases);
    },
    async after() {
      const held = unlock;
      if (held === undefined) return;
      unlock = undefined;
      const downloads = views.flatMap((view) => view.downloads);
      // The clean-up also follows an interruption.
      await cleanYarnCache({ ...context, signal: undefined }, { releases, downloads, overlay, restore }).finally(held);
    },
  };
}

/** Yarn 1 makes no exception to a proxy from its settings. So that one moves into the variables, where it does. */
function proxyVariables({ context: { env }, network }: RedirectInput): Environment {
  return variables(env, {
    yarn_proxy: "",
    npm_config_proxy: "",
    http_proxy: network.httpProxy,
    https_proxy: network.httpsProxy,
    no_proxy: withLoopback(network.noProxy),
  });
}
