import type { Forges } from "../../delivery/forges";
import type { Managers } from "../../managers/managers";
import type { Registry } from "../../registry/registry";
import type { Host, TtyMode } from "../../system/process";

/** The outside world, as far as a check asks it. */
export interface CheckServices {
  readonly host: Host;
  readonly ttyMode: TtyMode | undefined;
  readonly managers: Managers;
  readonly registry: Registry;
  readonly forges: Forges;
}
