// The parts of npm's libraries that Propagate uses. They have no types of their own.

declare module "@npmcli/agent" {
  import { Agent as HttpAgent } from "node:http";

  export class Agent extends HttpAgent {
    constructor(options: Readonly<Record<string, unknown>>);
  }
}

declare module "@npmcli/package-json" {
  export default class PackageJson {
    static readonly fixSteps: readonly string[];
    static readonly prepareSteps: readonly string[];
    static normalize(directory: string, options: { steps: readonly string[] }): Promise<PackageJson>;
    readonly content: Record<string, unknown>;
  }
}

declare module "@npmcli/promise-spawn" {
  import type { ChildProcess, SpawnOptions } from "node:child_process";

  const promiseSpawn: {
    open(
      url: string,
      options: SpawnOptions & { command?: string | undefined },
    ): Promise<unknown> & { process?: ChildProcess };
  };
  export default promiseSpawn;
}

declare module "libnpmpublish" {
  const library: {
    publish(
      manifest: Readonly<Record<string, unknown>>,
      tarball: Buffer,
      options: Readonly<Record<string, unknown>>,
    ): Promise<{ stageId?: unknown; transparencyLogUrl?: string }>;
  };
  export default library;
}
