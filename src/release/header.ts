import { type Header, JOURNAL_FORMAT } from "../journal/records";
import { fingerprintOf } from "../packages/edit";
import type { Prepared } from "./context";

/** The first record of a run's journal. */
export function headerOf(
  { project, plan, named }: Prepared,
  settings: Pick<Header, "strategy" | "tag" | "allowDirty" | "checks" | "heldBack">,
): Header {
  const { origins, policy, updates, habits } = plan;
  const planned = new Set(updates.map(({ pkg }) => pkg.directory));
  const packages = project.packages.filter(({ directory }) => planned.has(directory));
  const fingerprints = Object.fromEntries(packages.map((pkg) => [pkg.directory, fingerprintOf(pkg)]));
  return {
    type: "run",
    formatVersion: JOURNAL_FORMAT,
    startedAt: new Date().toISOString(),
    ...settings,
    named,
    fingerprints,
    habits,
    origins,
    policy,
    updates,
  };
}
