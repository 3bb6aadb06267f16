import { resolve } from "node:path";
import { noProxyEntries, type Proxies } from "../../system/proxy";
import { readIfPresent } from "../location";
import { booleanOf, textOf, textsOf, type Values } from "../values";
import { type ExecContext, variableInAnyCase, variableOf } from "./context";

/** How a manager reaches a registry. Certificates and keys are PEM text. */
export interface Network extends Proxies {
  /** The authorities to trust in the place of Node's own. */
  readonly ca: string | undefined;
  /** The authorities to trust beside Node's own. */
  readonly extraCa: string | undefined;
  readonly cert: string | undefined;
  readonly key: string | undefined;
  readonly strictSsl: boolean;
}

/** From settings that go by npm's names, and else from the usual variables. `prefixes` are the registry's. */
export function networkIn(values: Values, prefixes: readonly string[], context: ExecContext): Network {
  const variable = (name: string): string | undefined => variableInAnyCase(context.env, name);
  const own = (key: string): unknown => prefixes.map((prefix) => values[prefix + key]).find(Boolean);
  const pem = (key: string): string | undefined =>
    fileText(own(`${key}file`), context) ??
    fileText(key === "ca" && values.cafile, context) ??
    textOf(
      textsOf(own(key) ?? values[key])
        .join("\n")
        .replaceAll("\\n", "\n"),
    );
  const proxy = textOf(values["https-proxy"]) ?? textOf(values.proxy);
  const noProxy = textOf(textsOf(values.noproxy ?? values["no-proxy"]).join(",")) ?? variable("no_proxy");
  return {
    httpProxy:
      textOf(values["http-proxy"]) ?? proxy ?? variable("https_proxy") ?? variable("http_proxy") ?? variable("proxy"),
    httpsProxy: proxy ?? variable("https_proxy"),
    noProxy: noProxyEntries(noProxy),
    ca: pem("ca"),
    extraCa: extraAuthorities(context),
    cert: pem("cert"),
    key: pem("key"),
    strictSsl: booleanOf(values["strict-ssl"]) ?? true,
  };
}

export function extraAuthorities(context: ExecContext): string | undefined {
  return fileText(variableOf(context, "NODE_EXTRA_CA_CERTS"), context);
}

export function fileText(path: unknown, { cwd }: ExecContext): string | undefined {
  const file = textOf(path);
  return file === undefined ? undefined : readIfPresent(resolve(cwd, file));
}
