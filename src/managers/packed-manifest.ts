import { endpointOf } from "./endpoint";
import type { Problem } from "./problem";
import type { Publisher } from "./publisher";
import type { SettingsReader } from "./settings/reader";
import { type Values, valuesOf } from "./values";

const RUNTIME_FIELDS = ["dependencies", "optionalDependencies", "peerDependencies"];

/**
 * What is wrong with the manifest in a tarball, which a script or `publishConfig.directory` can make differ from the
 * one that was checked.
 */
export async function checkPackedManifest(
  reader: SettingsReader,
  publisher: Publisher,
  manifest: Values,
): Promise<Problem[]> {
  const { name } = publisher;
  const problems = packedProtocolProblems(name, manifest);
  if (manifest.private) {
    problems.push({
      message: `The manifest in the tarball of ${name} is marked "private".`,
      hint: "Remove that field from the manifest that is packed.",
    });
  }
  const packed = withPackedManifest(publisher, manifest);
  if (Object.keys(packed.publish.publishConfig).some((key) => /(^|:)registry$|^scope$/.test(key))) {
    const [planned, named] = await Promise.all([endpointOf(reader, publisher, name), endpointOf(reader, packed, name)]);
    if (planned.url !== named.url) {
      problems.push({
        message: `The tarball of ${name} names the registry ${new URL(named.url).host}, but its package is published to another.`,
        hint: 'Give the package\'s own manifest the same "publishConfig" as the one that is packed.',
      });
    }
  }
  return problems;
}

/** The `workspace:` and `catalog:` ranges that are still in a tarball's manifest. */
export function packedProtocolProblems(name: string, manifest: Values): Problem[] {
  return RUNTIME_FIELDS.flatMap((field) => Object.entries(valuesOf(manifest[field])))
    .filter(([, range]) => /^(workspace|catalog):/.test(String(range)))
    .map(([key, range]) => ({
      message: `The tarball of ${name} has ${key} as "${range}", which nobody can install.`,
      hint: "Have the build write a plain range into the manifest that is packed.",
    }));
}

/** A manager that uploads a tarball reads the `publishConfig` in it. */
export function withPackedManifest(publisher: Publisher, manifest: Values): Publisher {
  return { ...publisher, publish: { ...publisher.publish, publishConfig: valuesOf(manifest.publishConfig) } };
}
