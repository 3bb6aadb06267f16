import type { ManagerName } from "../packages/manager";
import { bun } from "./bun";
import type { Manager } from "./manager";
import { npm } from "./npm";
import { pnpm } from "./pnpm";
import { yarn } from "./yarn";
import { yarnBerry } from "./yarn-berry";

export const MANAGERS: Readonly<Record<ManagerName, Manager>> = { npm, pnpm, yarn, "yarn-berry": yarnBerry, bun };

/** Whether that manager replaces such ranges when it packs. */
export function replacesProtocol(manager: ManagerName, protocol: "workspace" | "catalog"): boolean {
  return MANAGERS[manager].pack.replaces.includes(protocol);
}
