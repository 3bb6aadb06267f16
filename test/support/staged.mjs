// For tests of the strategy `staged`: a family on a registry that stages, scans and wants a passkey.
import { expect, onTestFinished } from "vitest";
import { useWholeFamily } from "./building-first.mjs";
import { changeCode, remoteOf } from "./index.mjs";
import { requireSecondFactor } from "./second-factor.mjs";
import { mockStaging } from "./staging.mjs";

/** Lets a run without a terminal wait for the browser, whose challenges then confirm themselves. */
export const WITH_PASSKEY = ["--yes", "--auth-type", "web"];

/**
 * The first package has an uncommitted fix. The test fails if the run approves a version before its dependencies can
 * be installed, or stages or approves one twice.
 */
export async function useStagedFamily(registry, family, { staging: scans, factor: touches, config, ...options } = {}) {
  const { sandbox, proxy } = await useWholeFamily(registry, family, {
    ...options,
    config: { strategy: "staged", ...config },
  });
  const staging = mockStaging(proxy, scans);
  const factor = requireSecondFactor(proxy, { touchesItself: true, ...touches });
  const [origin] = Object.keys(family);
  if (!family[origin].members) changeCode(sandbox, origin);

  const faults = [];
  const eventsOf = (kind) => staging.log.flatMap(({ event, specifier }) => (event === kind ? specifier : []));
  staging.onApproval(async (specifier) => {
    const { manifest } = proxy.requests.findLast((one) => one.kind === "stage" && one.specifier === specifier) ?? {};
    for (const [name, range] of Object.entries(manifest?.dependencies ?? {}))
      if (!(await registry.versions(name)).includes(range.slice(1))) faults.push(`${specifier} before ${name}`);
  });
  function expectNoFaults() {
    expect(faults).toEqual([]);
    const approved = eventsOf("approved");
    expect(approved).toEqual([...new Set(approved)]);
    const count = (kind, specifier) => eventsOf(kind).filter((one) => one === specifier).length;
    for (const specifier of eventsOf("staged"))
      expect(count("staged", specifier), specifier).toBeLessThanOrEqual(count("rejected", specifier) + 1);
  }
  onTestFinished(expectNoFaults);

  const hasRemoteTag = (name, tag = "v1.0.1") => sandbox.git(remoteOf(sandbox, name), "tag", "--list", tag) !== "";
  return { sandbox, proxy, staging, factor, eventsOf, hasRemoteTag, expectNoFaults };
}
