// The parts of keys that several tasks have.
import type { Key, TaskName } from "../../journal/records";
import type { KeyInputs } from "../task";

export const BUILDS: readonly TaskName[] = ["root-build", "build"];

/** A build is made from the source and from what is installed. The remedy for a refused tarball may lie in the build. */
export function buildKey(inputs: KeyInputs): Key {
  const secondInstall = inputs.resultOf(["update-lockfile"]);
  return {
    source: inputs.source,
    install: inputs.resultOf(["install"]),
    turn: inputs.resultOf(["switch-for-build"]),
    dependencies: inputs.gotOtherDependencies ? secondInstall : undefined,
    overwritten: inputs.wasOverwritten ? secondInstall : undefined,
    refusals: inputs.refusals,
  };
}

export function isBuildDisplaced({ isBuildOverwritten }: KeyInputs, repeated: readonly TaskName[]): boolean {
  return isBuildOverwritten && repeated.includes("pack");
}

/** For what runs on a build, or in a package without one on what a build would have run on. */
export function builtKey(inputs: KeyInputs): Key {
  return { ...buildKey(inputs), builds: inputs.resultOf(BUILDS) };
}

export function commitKey(inputs: KeyInputs): Key {
  return { source: inputs.source, builds: inputs.resultOf(BUILDS) };
}
