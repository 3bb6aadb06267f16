import type { Release, Site } from "./managers";
import type { Host } from "./process";

export interface Viewpoint {
  readonly site: Site;
  readonly publish?: {
    readonly publishConfig: Readonly<Record<string, unknown>>;
    readonly registry: string | undefined;
  };
}

export type Trouble = { kind: "denied"; detail: string } | { kind: "unreachable"; detail: string };
export type Listing =
  { kind: "found"; versions: readonly string[]; latest: string | undefined } | { kind: "absent" } | Trouble;
export type Sighting =
  { kind: "live"; integrity: string | undefined; shasum: string | undefined } | { kind: "absent" } | Trouble;

export interface Registry {
  list(view: Viewpoint, name: string): Promise<Listing>;
  find(view: Viewpoint, release: Release): Promise<Sighting>;
  credentials(view: Viewpoint, name: string): Promise<"present" | "missing" | "rejected">;
  compare(view: Viewpoint, release: Release, log: string): Promise<"ours" | "foreign" | "unknown">;
}

export function createRegistry(_host: Host): Registry {
  const trouble: Trouble = { kind: "unreachable", detail: "no client" };
  return {
    list: async () => trouble,
    find: async () => trouble,
    credentials: async () => "present",
    compare: async () => "unknown",
  };
}
