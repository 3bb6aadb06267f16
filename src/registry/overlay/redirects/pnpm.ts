import { join } from "node:path";
import { isObject } from "../../../files/json";
import { parseYaml, parseYamlDocument } from "../../../files/yaml";
import { parsed, valuesOf } from "../../../managers/values";
import { textIn } from "../layout";
import {
  generalUrl,
  proxyExemption,
  type Redirect,
  type RedirectInput,
  scopesInNpmrc,
  variables,
  withLoopback,
} from "./redirect";

const WORKSPACE_FILE = "pnpm-workspace.yaml";

/**
 * pnpm's store files tarballs by their content, and so serves as it is. Its cache of documents is set aside, since
 * pnpm takes an exact version from there without asking.
 */
export async function redirectPnpm(input: RedirectInput): Promise<Redirect> {
  const { context, settings, network, views, temporary } = input;
  const isOld = !settings.readsPnpmVariables;
  const prefix = isOld ? "npm_config_" : "pnpm_config_";
  const noProxy = withLoopback(network.noProxy);
  const own = variables(context.env, {
    [`${prefix}registry`]: generalUrl(views),
    [`${prefix}cache_dir`]: join(temporary, "cache"),
    [`${prefix}noproxy`]: noProxy,
    [`${prefix}no_proxy`]: noProxy,
  });
  const scopes = isOld ? (inWorkspaceFile(input) ?? scopesInNpmrc(input)) : inAuthVariable(input);
  return { ...scopes, env: { ...proxyExemption(context.env), ...own, ...scopes.env } };
}

/** In pnpm 10, `registries` in this file beats every variable and argument. */
function inWorkspaceFile({ context, views }: RedirectInput): Redirect | undefined {
  const file = join(context.rootPath, WORKSPACE_FILE);
  const text = textIn(file);
  if (!isObject(parseYaml(text, WORKSPACE_FILE).registries)) return undefined;
  const document = parseYamlDocument(text, WORKSPACE_FILE);
  for (const { route, url } of views) document.setIn(["registries", route.scope ?? "default"], url);
  return { env: {}, files: { [file]: document.toString() } };
}

/** From pnpm 11, a token in this variable also sends its scope to its registry, whatever the files say. */
function inAuthVariable({ context: { env }, views }: RedirectInput): Redirect {
  const taken = views.map(({ route }) => route.scope ?? "@");
  const theirs = Object.entries(valuesOf(parsed(env.pnpm_config__auth || env.PNPM_CONFIG__AUTH || "{}"))).map(
    ([url, scopes]) => [
      url,
      Object.fromEntries(Object.entries(valuesOf(scopes)).filter(([key]) => !taken.includes(key))),
    ],
  );
  const ours = views.map(({ route, url }) => [url, { [route.scope ?? "@"]: { authToken: "unused" } }]);
  return { env: variables(env, { pnpm_config__auth: JSON.stringify(Object.fromEntries([...theirs, ...ours])) }) };
}
