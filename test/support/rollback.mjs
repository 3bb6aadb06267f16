// For tests of `--rollback`: a family whose last release is bad, on a registry behind a proxy.
import { createFamily, propagate, useProxy, useSandbox } from "./index.mjs";
import { CHAIN } from "./runs.mjs";

export const isWrite = ({ kind }) => kind === "dist-tag" || kind === "deprecate";

/** Each package has gone from 1.0.0 to 1.0.1, and asks for the 1.0.1 of its dependencies. */
export async function useBadRelease(registry, family = CHAIN, config = {}) {
  const proxy = await useProxy(registry);
  const sandbox = await useSandbox({ registry: proxy });
  await createFamily(sandbox, family, { git: false, config });
  const names = [];
  for (const directory of Object.keys(family)) {
    const manifest = sandbox.readJson(`${directory}/package.json`);
    if (manifest.private || family[directory].seed === false) continue;
    const raised = Object.keys(manifest.dependencies ?? {}).map((name) => [name, "^1.0.1"]);
    await registry.seed({ ...manifest, version: "1.0.1", dependencies: Object.fromEntries(raised) });
    names.push(manifest.name);
  }
  return {
    sandbox,
    proxy,
    rollBack: (flags = ["--yes"], options = {}) => propagate(sandbox, ["core@1.0.1", "--rollback", ...flags], options),
    writes: () => proxy.requests.filter(isWrite),
    state: () => stateOf(registry, names),
  };
}

/** By name: `latest`, and then the deprecated versions, as in "1.0.0, not 1.0.1". */
export async function stateOf(registry, names) {
  const entries = names.map(async (name) => {
    const { versions, "dist-tags": tags } = await registry.document(name);
    const deprecated = Object.keys(versions).filter((version) => versions[version].deprecated);
    return [name, [tags.latest, ...deprecated].join(", not ")];
  });
  return Object.fromEntries(await Promise.all(entries));
}

export const allAt = (state, names = Object.keys(CHAIN)) => Object.fromEntries(names.map((name) => [name, state]));
export const [RELEASED, TAKEN_BACK] = ["1.0.1", "1.0.0, not 1.0.1"];
