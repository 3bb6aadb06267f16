import type { ManagerName } from "../packages/manager";
import type { Command, Host } from "./process";

export interface Site {
  readonly manager: ManagerName;
  readonly path: string;
  readonly rootPath: string;
}

export interface Release {
  readonly name: string;
  readonly version: string;
}

export interface PublishOptions {
  readonly tag: string | undefined;
  readonly otp: string | undefined;
  readonly interactive: boolean;
}

const program = (manager: ManagerName): string => (manager === "yarn-berry" ? "yarn" : manager);

export async function installCommand(site: Site, _fresh: readonly Release[], _host: Host): Promise<Command> {
  return { file: program(site.manager), args: ["install"] };
}

export function explainInstallFailure(
  _manager: ManagerName,
  _output: string,
  _fresh: readonly Release[],
): { kind: "lagging" } | { kind: "age-gate"; hint: string } | undefined {
  return undefined;
}

export function scriptCommand(manager: ManagerName, script: string): Command {
  return { file: program(manager), args: ["run", script] };
}

export function publishCommand(manager: ManagerName, options: PublishOptions): Command {
  return { file: program(manager), args: ["publish", ...(options.tag ? [`--tag=${options.tag}`] : [])] };
}

export function packCommand(manager: ManagerName, destination: string): Command {
  return { file: program(manager), args: ["pack", `--pack-destination=${destination}`] };
}

export function replacesProtocol(manager: ManagerName, _protocol: "workspace" | "catalog"): boolean {
  return manager !== "npm" && manager !== "yarn";
}

export function explainPublishFailure(_output: string): "conflict" | "otp" | "credentials" | undefined {
  return undefined;
}
