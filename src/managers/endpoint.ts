import { unescape as decode } from "node:querystring";
import type { RegistryContext } from "./publisher";
import { scopeOf } from "./release";
import { type ExecContext, UnreadableSettings, variableOf } from "./settings/context";
import type { Network } from "./settings/network";
import type { SettingsReader, SettingsSource } from "./settings/reader";
import { basic, type Credential, type PublishInputs, type PublishSettings } from "./settings/settings";
import { MANAGERS } from "./table";

/** The registry that has one package, and how to reach it. It holds secrets. */
export interface Endpoint {
  /** Ends in a slash, and has no user or password in it. */
  readonly url: string;
  /** Where `url` is a package manager's own front for the public registry: that registry. */
  readonly behind?: string | undefined;
  readonly credential: Credential | undefined;
  readonly network: Network;
  /** Whether the manager's own `publish` would fail to find the credential. */
  readonly unusableByPublish: boolean;
}

/** Throws `UnreadableSettings`. */
export async function endpointOf(reader: SettingsReader, context: RegistryContext, name: string): Promise<Endpoint> {
  const source = sourceOf(reader, context);
  const query = { scope: scopeOf(name), publish: context.publish && inputsOf(reader, context) };
  const access = await (await reader.read(source)).connection(query);
  const { url, behind, credential, network, unusableByPublish = false } = access;
  if (url === undefined || !/^https?:/i.test(url) || !URL.canParse(url)) {
    const { title } = MANAGERS[context.location.manager];
    throw new UnreadableSettings(`the registry that ${title} would use is not an http or https URL`);
  }
  const { origin, pathname, username, password } = new URL(url);
  const login = username === "" ? undefined : basic(`${decode(username)}:${decode(password)}`);
  return {
    url: origin + pathname.replace(/\/*$/, "/"),
    behind,
    credential: credential ?? login,
    network,
    unusableByPublish,
  };
}

/** Throws `UnreadableSettings`. */
export async function publishSettingsOf(reader: SettingsReader, context: RegistryContext): Promise<PublishSettings> {
  return (await reader.read(sourceOf(reader, context))).publishing(inputsOf(reader, context));
}

export function sourceOf(reader: SettingsReader, { location, publish }: RegistryContext): SettingsSource {
  if (publish === undefined) return { location };
  // These flags choose the files that are read, as their variables do.
  const files = ["userconfig", "globalconfig"].flatMap((name) => {
    const path = publish.flags[name];
    return path === undefined ? [] : [[`npm_config_${name}`, path]];
  });
  const variables = filledIn({ ...publish.variables, ...Object.fromEntries(files) }, reader.contextOf({ location }));
  return { location, publishing: true, variables };
}

function inputsOf(reader: SettingsReader, context: RegistryContext): PublishInputs {
  const { publishConfig = {}, flags = {} } = context.publish ?? {};
  return { publishConfig, flags: filledIn(flags, reader.contextOf(sourceOf(reader, context))) };
}

/** Fills in variables as a shell would. One that is not set stays as written, and so is no URL. */
function filledIn(words: Readonly<Record<string, string>>, context: ExecContext): Record<string, string> {
  const fill = (word: string): string =>
    word.replace(
      /\$\{(\w+)(?::?-([^}]*))?\}|\$(\w+)|%(\w+)%/g,
      (written, braced?: string, fallback?: string, bare?: string, windows?: string) =>
        variableOf(context, braced ?? bare ?? windows ?? "") || (fallback ?? written),
    );
  return Object.fromEntries(Object.entries(words).map(([key, word]) => [key, fill(word)]));
}
