import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { endpointOf } from "../../src/managers/endpoint";
import { defaultRegistry } from "../../src/managers/settings/context";
import { provenanceProblems } from "../../src/registry/provenance";
import { uploadLogin } from "../../src/registry/trusted-publishing";
import { useProject, versionNamed } from "../managers/project.mjs";
import { useProxy, useRegistry } from "../support/index.mjs";
import { tarball } from "../support/tarball.mjs";

const registry = useRegistry();
const packed = (fields, files) => ({
  tarball: tarball({ ...files, "package.json": { name: "app", version: "1.0.0", ...fields } }),
});
const isUpload = ({ kind }) => kind === "upload";

test.each([
  [401, { error: "no" }, "refused", "Log in again"],
  [402, { error: "no" }, "refused", '"access"'],
  [403, { message: "no", code: "E_STAGE_REQUIRED" }, "refused", "--strategy staged"],
  [403, { error: "You cannot publish over the previously published versions" }, "conflict", ""],
  [403, { error: "You may not publish otp@1.0.0." }, "refused", "may publish"],
  [404, {}, "refused", "scope"],
  [409, { message: "previously staged" }, "conflict", ""],
  [418, "no", "refused", ""],
  [503, {}, "transient", ""],
])("the answer %i %j to an upload is a failure of the kind %s", async (status, body, kind, hint) => {
  const { proxy, upload } = await useProject(registry);
  proxy.answer((record) => isUpload(record) && [status, body]);
  expect(await upload(packed())).toMatchObject({ failure: { kind, status, hint: expect.stringContaining(hint) } });
  expect(proxy.uploads()).toHaveLength(1);
});

test("a lost answer leaves an upload in doubt, and a closed port or a bad manifest does not", async () => {
  const { proxy, upload } = await useProject(registry);
  await expect(upload(packed({ version: "one" }))).rejects.toThrow(/cannot be published.*"one"/);
  proxy.dropAfterUpload();
  expect(await upload(packed())).toMatchObject({ failure: { kind: "uncertain" } });
  await proxy.stop();
  expect(await upload(packed())).toMatchObject({ failure: { kind: "transient" } });
});

test("a redirect takes neither the login nor the second factor to another origin", async () => {
  const other = await useProxy(registry);
  const { proxy, upload } = await useProject(registry);
  proxy.answer((record) => isUpload(record) && [307, {}, { location: `${other.url}app` }]);
  expect(await upload(packed(), { otp: "246810" })).toMatchObject({ failure: { kind: "refused" } });
  expect(other.requests).toEqual([]);
});

test("a challenge's token is asked for without the login where that is another origin, and only a web address is shown", async () => {
  const other = await useProxy(registry);
  other.answer(() => [200, { token: "from-the-browser" }]);
  const { proxy, upload } = await useProject(registry);
  const body = { authUrl: `${other.url}confirm`, doneUrl: `${other.url}-/done` };
  proxy.answer((record) => isUpload(record) && [401, body, { "www-authenticate": "OTP" }]);
  const { browser } = await upload(packed());
  expect([browser.url, await browser.poll()]).toEqual([body.authUrl, "from-the-browser"]);
  expect(other.requests.map(({ headers }) => headers.authorization)).toEqual([undefined]);

  body.authUrl = "file:///program";
  expect(await upload(packed())).toEqual({ kind: "challenge" });
});

test.each([
  ["npm", undefined, "own"],
  ["npm", "pending", "pending"],
  ["Bun", undefined, "latest"],
])("%s: with the run's dist-tag %s, a manifest whose tag field is own goes under %s", async (title, tag, expected) => {
  const { proxy, upload } = await useProject(registry, versionNamed(title));
  await upload(packed({ tag: "own" }), { tag });
  expect(proxy.uploads()).toMatchObject([{ tag: expected }]);
});

test("the manifest is completed from the tarball's files, and not from those on disk", async () => {
  const { proxy, save, upload } = await useProject(registry);
  save({}, { "README.md": "On disk", "binding.gyp": "{}" });
  await upload(packed({ directories: { bin: "./tools" } }, { "readme.markdown": "Packed", "tools/run": "" }));
  expect(proxy.uploads()[0].manifest).toMatchObject({ readme: "Packed", bin: { run: "tools/run" } });
  expect(proxy.uploads()[0].manifest.scripts).toBeUndefined();
});

test("Yarn 4 with its default registry asks for an identity for npm's, as Yarn does", async () => {
  const { sandbox, managers, client, publisherOf } = await useProject(registry, versionNamed("Yarn 4"));
  sandbox.write({ ".yarnrc.yml": "enableTelemetry: false\nenableNetwork: false\n" }, sandbox.home);
  const endpoint = await endpointOf(managers.settings, publisherOf(), "app");
  const asked = [];
  // Nothing is sent: this stands in for the network.
  const send = async (_, { path }) => asked.push(path) && { kind: "unreachable", detail: "" };
  const env = {
    GITHUB_ACTIONS: "true",
    ACTIONS_ID_TOKEN_REQUEST_URL: "http://127.0.0.1:1/",
    ACTIONS_ID_TOKEN_REQUEST_TOKEN: "job",
  };
  await uploadLogin(send, endpoint, "app", { client: "yarn-berry" }, { env });

  const { hostname } = new URL(await defaultRegistry());
  expect(new URL(endpoint.url).hostname).not.toBe(hostname);
  expect(asked.map((path) => new URL(path).searchParams.get("audience"))).toEqual([`npm:${hostname}`]);
  expect((await client.destination(publisherOf())).isPublic).toBe(true);
});

test("a large tarball is uploaded by a process of its own, whose challenge comes back", async () => {
  const { proxy, upload } = await useProject(registry);
  const large = packed({}, { "data.bin": randomBytes(17 * 2 ** 20) });
  proxy.requireOtp("246810");
  expect(await upload(large)).toEqual({ kind: "challenge" });
  expect(await upload(large, { otp: "246810" })).toEqual({ kind: "accepted" });
  expect(proxy.uploads()[1].tarball.equals(large.tarball)).toBe(true);
});

test("provenance is signed with the run's own variables, and nothing is uploaded where that fails", async () => {
  const env = (proxy) => ({
    GITHUB_ACTIONS: "true",
    ACTIONS_ID_TOKEN_REQUEST_URL: `${proxy.url}-/identity`,
    ACTIONS_ID_TOKEN_REQUEST_TOKEN: "job",
  });
  const { proxy, save, upload } = await useProject(registry, undefined, { env });
  save({ publishConfig: { provenance: true, access: "public" } });
  // Without an identity, the signing ends before it turns to any hosted service.
  proxy.answer(({ path }) => path === "/-/identity" && [403, {}]);
  expect(await upload(packed())).toMatchObject({ failure: { kind: "refused", message: "Nothing was uploaded." } });
  expect(proxy.requests.map(({ query }) => query.audience)).toContain("sigstore");
  expect(proxy.uploads()).toEqual([]);
});

const GITHUB = { GITHUB_ACTIONS: "true", ACTIONS_ID_TOKEN_REQUEST_URL: "http://127.0.0.1:1/" };
const onGitLab = (runner) => ({
  GITLAB_CI: "true",
  SIGSTORE_ID_TOKEN: `e30.${btoa(JSON.stringify({ runner_environment: runner }))}.x`,
});

test.each([
  [{ ...GITHUB, RUNNER_ENVIRONMENT: "github-hosted" }, []],
  [{ ...GITHUB, RUNNER_ENVIRONMENT: "self-hosted" }, ["self-hosted runner"]],
  [onGitLab("gitlab-hosted"), []],
  [onGitLab("self-hosted"), ["self-hosted runner"]],
])("provenance in the job %j has the problems %j", (env, expected) => {
  const messages = provenanceProblems({ name: "app" }, { env }).map(({ message }) => message);
  expect(messages).toEqual(expected.map((text) => expect.stringContaining(text)));
});
