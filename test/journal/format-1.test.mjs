import { test } from "vitest";
import { useRegistry } from "../support/index.mjs";
import { expectExit } from "../support/runs.mjs";
import { expectAborted, expectFinished, resumeWhileHidden, useStoppedRun } from "./stopped-run.mjs";

const registry = useRegistry();

test("a run of format 1 whose upload is still hidden waits for it, and publishes nothing twice", async () => {
  const name = "upload-hidden-past-timeout";
  const stopped = await useStoppedRun(registry, name);
  expectExit(await resumeWhileHidden(stopped), 0);
  await expectFinished(stopped, name);
});

test.each(["build-failed", "push-rejected"])("a run of format 1 is aborted as it was then: %s", async (name) => {
  await expectAborted(await useStoppedRun(registry, name), name);
});
