import type { ManagerName } from "../packages/manager";
import type { PublishOptions } from "./managers";
import type { Environment } from "./process";

export function runsManager(line: string): boolean {
  return /^(npm|pnpm|yarn|bun)\b/.test(line);
}

export function publishIn(
  line: string,
): { manager: ManagerName; registry: string | undefined; tag: string | undefined } | undefined {
  return /^npm publish\b/.test(line) ? { manager: "npm", registry: undefined, tag: undefined } : undefined;
}

export function withPublishOptions(line: string, options: PublishOptions): { line: string; env: Environment } {
  return { line, env: { npm_config_tag: options.tag, npm_config_otp: options.otp } };
}
