// A registry that is scanning an upload may list it in `time`, as it does a version that was unpublished.
import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { propagate, startPropagate, useRegistry } from "../support/index.mjs";
import { configure, expectExit, usePublishedFamily } from "../support/runs.mjs";

const registry = useRegistry();
const RELEASE = ["core", "--yes"];

async function useScanningRegistry(options) {
  const { sandbox, proxy } = await usePublishedFamily(registry, { core: { manager: "bun" } }, options);
  proxy.hide();
  proxy.answer(async ({ kind }) => {
    if (kind !== "document" || proxy.accepted().length === 0) return undefined;
    const document = await registry.document("core");
    return [200, { ...document, time: { ...document.time, "1.0.1": new Date().toISOString() } }];
  });
  return { sandbox, proxy };
}

async function killAtUpload(sandbox, proxy) {
  const run = startPropagate(sandbox, RELEASE);
  proxy.answer(({ kind }) => void (kind === "upload" && proxy.uploads().length === 1 && run.kill("SIGKILL")));
  await run.exited;
  await expect.poll(proxy.accepted).toEqual(["core@1.0.1"]);
}

async function expectResumeToWait(sandbox, proxy) {
  const before = proxy.uploads().length;
  const resumed = startPropagate(sandbox, ["resume", "--yes"]);
  await resumed.waitFor("waiting for core@1.0.1");
  await expect.poll(() => proxy.uploads().length).toBeGreaterThan(before);
  await proxy.reveal();
  expectExit(await resumed.exited, 0);
  expect(proxy.accepted()).toEqual(["core@1.0.1"]);
  expect(await registry.tags("core")).toEqual({ latest: "1.0.1" });
}

test.each([
  ["stepwise", {}],
  ["build-first", {}],
  ["together", {}],
  ["stepwise", { publish: "npm publish" }],
])("%s %j: a run that is killed as its upload is accepted waits for it, and finishes", async (strategy, commands) => {
  const { sandbox, proxy } = await useScanningRegistry({ commands, config: { strategy } });
  await killAtUpload(sandbox, proxy);
  await expectResumeToWait(sandbox, proxy);
});

test("so does one that has to pack again", async () => {
  const { sandbox, proxy } = await useScanningRegistry();
  await killAtUpload(sandbox, proxy);
  rmSync(sandbox.path(".propagate/tarballs"), { recursive: true });
  await expectResumeToWait(sandbox, proxy);
});

test("so does one whose wait timed out", async () => {
  const { sandbox, proxy } = await useScanningRegistry({ config: { pollTimeout: 1 } });
  expectExit(await propagate(sandbox, RELEASE), 1);
  configure(sandbox, { pollTimeout: 60 });
  await expectResumeToWait(sandbox, proxy);
});

test("so does one whose upload arrived, and was answered with an error", async () => {
  const { sandbox, proxy } = await useScanningRegistry();
  proxy.answer(async (request) => {
    if (request.kind !== "upload" || proxy.uploads().length > 1) return undefined;
    const { name, version, manifest, tarball } = request;
    const attachment = { data: tarball.toString("base64"), length: tarball.length };
    const body = { _id: name, name, versions: { [version]: manifest }, "dist-tags": { latest: version } };
    await fetch(proxy.url + name, {
      method: "PUT",
      headers: { authorization: request.headers.authorization, "content-type": "application/json" },
      body: JSON.stringify({ ...body, _attachments: { "core-1.0.1.tgz": attachment } }),
    });
    return [503, { error: "Try again later." }];
  });
  const first = await propagate(sandbox, RELEASE, { env: { npm_config_fetch_retries: "0" } });
  expectExit(first, 1);
  await expectResumeToWait(sandbox, proxy);
});

test("abort keeps such a version, and a new run says that it may still be scanned", async () => {
  const { sandbox, proxy } = await useScanningRegistry();
  await killAtUpload(sandbox, proxy);
  expect((await propagate(sandbox, ["abort"])).stdout).toContain("its publish may have reached the registry");
  const again = await propagate(sandbox, [...RELEASE, "--bump", "current"]);
  expectExit(again, 1);
  expect(again.stderr).toContain("may still be scanning it");
});
