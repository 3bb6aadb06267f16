import type { RegistryContext } from "../managers/publisher";
import { type Release, specifierOf } from "../managers/release";
import { isLive } from "../registry/errors";
import type { Registry } from "../registry/registry";
import { shellCommand, type Variables } from "../system/shell";
import { some } from "../text/words";
import type { Probe, Step, StepTools } from "./step";

export interface PollInput {
  readonly releases: readonly (Release & { readonly isStaged?: boolean })[];
  readonly seconds: number;
  readonly registry: Registry;
  readonly context: RegistryContext;
  /** Takes the place of the registry. */
  readonly custom: { readonly line: string; readonly variables: Variables } | undefined;
}

/** A poll command that hangs must not outlast the timeout, but a short timeout must let it answer once. */
const SHORTEST_PROBE_MS = 20_000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Waits until each version is there. `recover` looks once. */
export const poll: Required<Step<PollInput, true>> = {
  describe: ({ releases }) => `wait for ${some(releases.map(specifierOf))}`,

  async run(input, tools) {
    for (const release of input.releases) {
      const awaited = `${specifierOf(release)}${release.isStaged ? " (staged, until someone approves it)" : ""}`;
      await tools.waitFor(awaited, input.seconds, probeFor(input, release, tools));
    }
    return true;
  },

  async recover(input, tools) {
    for (const release of input.releases) if ((await probeFor(input, release, tools)()) !== true) return undefined;
    return true;
  },
};

function probeFor({ registry, context, custom, seconds }: PollInput, release: Release, tools: StepTools): Probe {
  if (!custom) return async () => isLive(release.name, await registry.find(context, release));
  const command = shellCommand(custom.line, { ...custom.variables, specifier: specifierOf(release) });
  const timeout = Math.min(Math.max(seconds * 1000, SHORTEST_PROBE_MS), LONGEST_TIMER_MS);
  return async () => {
    const { ok, ending } = await tools.exec(command, { cwd: context.location.path, timeout });
    return ok || `the poll command ${ending}`;
  };
}
