import { expect, test } from "vitest";
import { propagate, repositoryState, useRegistry } from "../../support/index.mjs";
import { expectExit, mend } from "../../support/runs.mjs";
import { built, expectShipped, FAILING_HOOK, useShippingFamily } from "../../support/shipped.mjs";

const registry = useRegistry();

test("a release commit that is made again after a reset is pushed before the publish", async () => {
  const { sandbox } = await useShippingFamily(registry, { core: built() });
  sandbox.write({ "core/.git/hooks/pre-push": FAILING_HOOK });
  expectExit(await propagate(sandbox, ["core", "--yes"]), 1);
  mend(sandbox);
  sandbox.git("core", "reset", "--quiet", "--soft", "HEAD^");
  expectExit(await propagate(sandbox, ["resume", "--yes"]), 0);
  expect(repositoryState(sandbox, "core")).toMatchObject({ pushed: true, remoteTags: ["v1.0.0", "v1.0.1"] });
  await expectShipped(sandbox, registry, "core", "original");
});
