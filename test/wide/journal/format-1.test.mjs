import { describe, expect, test } from "vitest";
import { expectAborted, expectFinished, resumeWhileHidden, useStoppedRun } from "../../journal/stopped-run.mjs";
import { STOPS } from "../../journal/stops.mjs";
import { changeCode, propagate, remoteOf, useRegistry } from "../../support/index.mjs";
import { expectExit } from "../../support/runs.mjs";
import { publishedFiles } from "../../support/shipped.mjs";

const registry = useRegistry();
const NAMES = Object.keys(STOPS);

describe.each(NAMES)("a run of format 1: %s", (name) => {
  test("resume releases each package once", async () => {
    const stopped = await useStoppedRun(registry, name);
    await stopped.proxy.reveal();
    expectExit(await propagate(stopped.sandbox, ["resume", "--yes"]), 0);
    await expectFinished(stopped, name);
  });

  test("abort restores and keeps what it did then", async () => {
    await expectAborted(await useStoppedRun(registry, name), name);
  });
});

test("a run that was killed while its upload was hidden waits for it, and does not upload again", async () => {
  const name = "upload-hidden-and-killed";
  const stopped = await useStoppedRun(registry, name);
  expectExit(await resumeWhileHidden(stopped), 0);
  await expectFinished(stopped, name);
  expect(stopped.proxy.uploads()).toHaveLength(2);
});

test.each(["build-failed", "push-rejected"])(
  "a fix before resume is what is published and tagged: %s",
  async (name) => {
    const { sandbox } = await useStoppedRun(registry, name);
    changeCode(sandbox, "middle", "mended");
    expectExit(await propagate(sandbox, ["resume", "--yes"]), 0);
    expect((await publishedFiles(registry, "middle"))["index.js"]).toContain("mended");
    expect(sandbox.git(remoteOf(sandbox, "middle"), "show", "v1.0.1:index.js")).toContain("mended");
  },
);

test.each(["publish-refused", "publish-refused-after-custom-git"])(
  "an edit after the tag was pushed is not published under it: %s",
  async (name) => {
    const { sandbox, proxy } = await useStoppedRun(registry, name);
    changeCode(sandbox, "middle", "too late");
    const result = await propagate(sandbox, ["resume", "--yes"]);
    expectExit(result, 1);
    expect(result.stderr).toMatch(/index\.js.*the tag v1\.0\.1/);
    expect(proxy.uploads()).toEqual([]);
  },
);
