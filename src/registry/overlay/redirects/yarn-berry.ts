import { join } from "node:path";
import { standaloneSource } from "../../../system/standalone";
import { packedZipsOf } from "../layout";
import type { Redirect, RedirectInput } from "./redirect";
import type { PluginInput } from "./yarn-plugin";

/** No variable or argument sets a scope's registry in Yarn 4, but a variable can load a plugin. */
export async function redirectYarnBerry({ context, views, temporary }: RedirectInput): Promise<Redirect> {
  const releases = views.flatMap(({ route, url }) =>
    route.packed.map(({ name, version, shasum }) => ({
      name,
      version,
      shasum,
      host: new URL(route.registry).host,
      overlay: url,
    })),
  );
  const file = join(temporary, "plugin.cjs");
  const input: PluginInput = {
    releases,
    lastingZips: packedZipsOf(context.rootPath),
    passingZips: join(temporary, "zips"),
  };
  return {
    env: { YARN_PLUGINS: [context.env.YARN_PLUGINS, file].filter(Boolean).join(";") },
    files: { [file]: standaloneSource("yarn-plugin"), [`${file}.json`]: JSON.stringify(input) },
  };
}
