import { expect, test } from "vitest";
import { propagate, remoteOf, repositoryState, useRegistry } from "../../support/index.mjs";
import { expectExit, expectReleasedOnce, ledger, mend, useCheapFamily } from "../../support/runs.mjs";
import { built, expectShipped, FAILING_HOOK, useShippingFamily } from "../../support/shipped.mjs";

const registry = useRegistry();
const RESUME = ["resume", "--yes"];

function prune(sandbox) {
  expect(sandbox.git("core", "tag")).toContain("v1.0.1");
  sandbox.git("core", "fetch", "--quiet", "--prune", "--prune-tags");
  expect(sandbox.git("core", "tag")).toBe("v1.0.0");
}

test.each(["stepwise", "build-first", "together"])("%s makes a tag again that a fetch has pruned", async (strategy) => {
  const { sandbox } = await useShippingFamily(registry, { core: built() }, { config: { strategy } });
  sandbox.write({ "core/.git/hooks/pre-push": FAILING_HOOK });
  expectExit(await propagate(sandbox, ["core", "--yes"]), 1);
  mend(sandbox);
  prune(sandbox);
  expectExit(await propagate(sandbox, RESUME), 0);
  await expectShipped(sandbox, registry, "core", "original");
  expectReleasedOnce(sandbox, ["core"]);
});

test("a tag that is pruned while the run goes on is named as the cause", async () => {
  const prepack = 'test -e "$HOME/mended" || git fetch --prune --prune-tags';
  const { sandbox } = await useShippingFamily(registry, { core: { scripts: { prepack } } });
  const result = await propagate(sandbox, ["core", "--yes"]);
  expectExit(result, 1);
  expect(result.stderr).toContain("The tag was deleted before its push");
  mend(sandbox);
  expectExit(await propagate(sandbox, RESUME), 0);
  expectReleasedOnce(sandbox, ["core"]);
});

test("the tag of a merged pull request is made again on the merged commit", async () => {
  const sandbox = await useCheapFamily({ core: {} }, { config: { pollTimeout: 0 } });
  const remote = remoteOf(sandbox, "core");
  await propagate(sandbox, ["core", "--yes", "--pull-request"]);
  const branch = sandbox.git(remote, "for-each-ref", "--format=%(refname)", "refs/heads/propagate");
  const merged = sandbox.git(remote, "commit-tree", "-p", "main", "-p", branch, "-m", "Merge", `${branch}:`);
  sandbox.git(remote, "update-ref", "refs/heads/main", merged);
  sandbox.write({ "core/.git/hooks/pre-push": FAILING_HOOK });
  expectExit(await propagate(sandbox, RESUME), 1);
  mend(sandbox);
  prune(sandbox);
  expectExit(await propagate(sandbox, RESUME), 0);
  expect(repositoryState(sandbox, "core").remoteTags).toContain("v1.0.1");
  expect(sandbox.git(remote, "rev-parse", "v1.0.1^{}")).toBe(merged);
  expect(ledger(sandbox)).toEqual(["core@1.0.1"]);
});
