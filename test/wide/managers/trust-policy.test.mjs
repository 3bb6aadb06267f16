import { expect, test } from "vitest";
import { useWholeFamily } from "../../support/building-first.mjs";
import { useRegistry } from "../../support/index.mjs";
import { rehearse } from "../../support/rehearsal.mjs";
import { expectSettled, release } from "../../support/releases.mjs";

const registry = useRegistry();

const CORE = "@s/core";
const SETTINGS = "minimumReleaseAge: 0\ntrustPolicy: no-downgrade\ntrustPolicyExclude: [known@1.0.1]\n";

/** Each package's 1.0.0 has provenance, and so have the `attested` versions. `known` 1.0.1 is a downgrade that the user accepts. */
async function useTrustingFamily(pnpm, strategy, attested) {
  await registry.seed({ name: "known", version: "1.0.0" });
  await registry.seed({ name: "known", version: "1.0.1" }, { fresh: true });
  const app = {
    manager: "pnpm",
    dependencies: { [CORE]: "^1.0.0", known: "^1.0.1" },
    tree: { "pnpm-workspace.yaml": SETTINGS },
  };
  const options = { toolchain: { pnpm }, config: { strategy } };
  const { sandbox, proxy } = await useWholeFamily(registry, { core: { name: CORE }, app }, options);
  proxy.answer(async ({ kind, name }) => {
    const document = kind === "document" && (await registry.document(name));
    if (!document) return undefined;
    for (const [version, { dist }] of Object.entries(document.versions)) {
      dist.tarball = dist.tarball.replace(registry.url, proxy.url);
      if (version === "1.0.0" || attested.includes(`${name}@${version}`)) dist.attestations = { provenance: {} };
    }
    return [200, document];
  });
  return sandbox;
}

test.each([
  { pnpm: 10, strategy: "build-first", exemption: "committed" },
  { pnpm: 11, strategy: "stepwise", exemption: "committed" },
  { pnpm: 12, strategy: "build-first", exemption: "not needed" },
  { pnpm: 12, strategy: "together", exemption: "left to the user" },
])("pnpm $pnpm takes the run's versions under $strategy, and an exemption is $exemption", async (row) => {
  const { pnpm, strategy, exemption } = row;
  const sandbox = await useTrustingFamily(pnpm, strategy, exemption === "not needed" ? [`${CORE}@1.0.1`] : []);

  const { output } = await release(sandbox, "core");

  expect(output.includes(`trust policy refuses ${CORE}@1.0.1`)).toBe(exemption !== "not needed");
  expect(output.includes("After the run, add that")).toBe(exemption === "left to the user");
  const settings = exemption === "committed" ? SETTINGS.replace("]", `, "${CORE}@1.0.1"]`) : SETTINGS;
  expect(sandbox.read("app/pnpm-workspace.yaml")).toBe(settings);
  if (exemption !== "left to the user") await expectSettled(sandbox, "pnpm", "app");
});

test("a rehearsal takes the run's versions, and still refuses another downgrade, with the setting's name", async () => {
  const sandbox = await useTrustingFamily(12, "stepwise", []);
  expect((await rehearse(sandbox, ["core"])).outcomes).toEqual({ core: "passed", app: "passed" });
  await registry.seed({ name: "known", version: "1.0.2" }, { fresh: true });
  const manifest = sandbox.readJson("app/package.json");
  sandbox.write({ "app/package.json": { ...manifest, dependencies: { ...manifest.dependencies, known: "1.0.2" } } });

  const { outcomes, log } = await rehearse(sandbox, ["core"]);

  expect(outcomes, log).toEqual({ core: "passed", app: "failed at install" });
  expect(log).toContain("add it to trustPolicyExclude");
});
