import { devNull } from "node:os";
import { join } from "node:path";
import { isObject } from "../../../files/json";
import { outputOf } from "../../../managers/settings/context";
import { parsed, type Values, valuesOf } from "../../../managers/values";
import { textIn } from "../layout";
import { generalUrl, proxyExemption, type Redirect, type RedirectInput, scopeUrls } from "./redirect";

const PARSE_TOML = "JSON.stringify(Bun.TOML.parse(await Bun.stdin.text()))";

/**
 * Bun's cache is set aside: it files a package under its registry and version, never its content, so the user's cache
 * would be of no use here and would only fill with copies.
 */
export async function redirectBun(input: RedirectInput): Promise<Redirect> {
  const { command, context, views, temporary } = input;
  const url = generalUrl(views);
  const env = {
    ...proxyExemption(context.env),
    ...(url === undefined ? {} : { BUN_CONFIG_REGISTRY: url }),
    BUN_INSTALL_CACHE_DIR: join(temporary, "cache"),
    // A global store would link `node_modules` into that cache.
    BUN_INSTALL_GLOBAL_STORE: "0",
  };
  if (scopeUrls(views).length === 0) return { env };

  const content = await withScopes(input);
  const file = join(command.shell ? context.rootPath : temporary, "bunfig.toml");
  return { env, args: command.shell ? [] : [`--config=${file}`], files: { [file]: content } };
}

/** The project's `bunfig.toml`, which beats every other source of a scope's registry, with the overlay's scopes. */
async function withScopes({ context, views }: RedirectInput): Promise<string> {
  const text = textIn(join(context.rootPath, "bunfig.toml"));
  const parse = { file: "bun", args: [`--config=${devNull}`, "--print", PARSE_TOML] };
  const config = text === "" ? {} : valuesOf(parsed(await outputOf(parse, context, text)));
  const install = valuesOf(config.install);
  const theirs = Object.entries(valuesOf(install.scopes)).map(([scope, value]) => [scope.replace(/^@?/, "@"), value]);
  const scopes = Object.fromEntries([...theirs, ...scopeUrls(views)]);
  return `${tomlPairs({ ...config, install: { ...install, scopes } }).join("\n")}\n`;
}

function tomlPairs(table: Values): string[] {
  return Object.entries(table).map(([key, value]) => `${JSON.stringify(key)} = ${tomlValue(value)}`);
}

function tomlValue(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(tomlValue).join(", ")}]`;
  return isObject(value) ? `{ ${tomlPairs(value).join(", ")} }` : JSON.stringify(value);
}
