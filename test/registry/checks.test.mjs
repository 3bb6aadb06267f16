import { describe, expect, test } from "vitest";
import { provenanceRepositoryProblems } from "../../src/registry/provenance";
import { versionFindings } from "../../src/registry/version-checks";
import { NPM, useProject, versionNamed } from "../managers/project.mjs";
import { useRegistry } from "../support/index.mjs";
import { logOut } from "./identity.mjs";

const registry = useRegistry();

const saying = (...texts) => texts.map((text) => expect.objectContaining({ message: expect.stringContaining(text) }));

describe("a version", () => {
  const listing = {
    kind: "found",
    versions: ["1.0.0", "1.5.0", "2.0.0", "3.0.0", "4.0.0-rc.0"],
    deprecated: ["3.0.0"],
    unpublished: ["1.5.1"],
    distTags: { latest: "1.5.0", beta: "4.0.0-rc.0" },
  };
  test.each([
    ["1.5.0+build", {}, ["on the registry already"]],
    ["1.5.1", { tag: "next" }, ["once unpublished"]],
    ["1.0.1", {}, ["below its latest version"]],
    ["1.0.1", { configuredTag: "latest" }, ["below its latest version"]],
    ["1.0.1", { configuredTag: "old" }, []],
    ["1.0.1", { tag: "old" }, []],
    ["1.5.2", {}, []],
    ["1.5.2", { guardsLatest: true }, ["as 2.0.0 is on the registry"]],
    ["1.5.2", { guardsLatest: true, tag: "latest" }, []],
    ["1.5.2", { guardsLatest: true, configuredTag: "latest" }, []],
    ["2.0.1", { guardsLatest: true }, []],
    ["1.5.2", { tag: "old" }, [], ["latest stays at 1.5.0"]],
    ["1.6.0-rc.0", { tag: "rc" }, []],
    ["1.6.0-beta.0", { tag: "beta" }, [], ["moves the dist-tag beta back from 4.0.0-rc.0"]],
    ["1.0.1", { configuredTag: "beta" }, [], ["moves the dist-tag beta back"]],
    ["1.0.1", { tag: "latest" }, [], ["moves the dist-tag latest back from 1.5.0"]],
    ["4.0.0-rc.1", { tag: "beta" }, []],
  ])("%s with %j has the problems %j", (version, { tag, ...rules }, problems, notices = []) => {
    expect(versionFindings({ publisher: { name: "app" }, version, tag }, listing, rules)).toEqual({
      problems: saying(...problems),
      notices: saying(...notices),
    });
  });

  test("is checked again with one request", async () => {
    const { proxy, client, publisherOf } = await useProject(registry);
    await registry.seed({ name: "app", version: "1.0.0" });
    const { problems } = await client.checkVersion({ publisher: publisherOf(), version: "1.0.0" });
    expect(problems).toMatchObject([{ kind: "taken" }]);
    expect(proxy.requests).toHaveLength(1);
  });
});

test.each([
  [{}, "", undefined, []],
  [{}, "dry-run=true", undefined, ["dry-run"]],
  [{ publishConfig: { access: "restricted" } }, "", undefined, ["cannot be restricted"]],
  [{ tag: "latest" }, "", undefined, ['"tag" field']],
  [{ publishConfig: { provenance: true } }, "", undefined, ["cannot be signed", "access is set to public"]],
  [{}, "", "npm publish --tag latest", ["says --tag latest"]],
  [{ scripts: { ship: "bun publish && true" } }, "", "npm run ship", ["would not get the dist-tag"]],
  [{ scripts: { ship: "pnpm publish --tag latest" } }, "", "npm run ship", ["would not get the dist-tag"]],
  [{ publishConfig: { tag: "latest" } }, "", "./release.sh", ['"publishConfig.tag" is latest']],
])(
  "a prerelease with %j, the setting %j and the command %j has the problems %j",
  async (fields, npmrc, line, expected) => {
    const { client, publisherOf, save } = await useProject(registry);
    save(fields, { ".npmrc": npmrc });
    const { problems } = await client.checkPublish({ publisher: publisherOf(line), version: "1.0.0-rc.0", tag: "rc" });
    expect(problems).toEqual(saying(...expected));
  },
);

test("a publishConfig.tag that the manager does not read gets a notice", async () => {
  const { client, publisherOf, save } = await useProject(registry, versionNamed("Yarn 1"));
  save({ publishConfig: { tag: "next" } });
  const { notices } = await client.checkPublish({ publisher: publisherOf(), version: "1.0.0" });
  expect(notices).toEqual(saying("Yarn 1 does not read"));
});

describe("credentials", () => {
  const problemsOf = async ({ client, publisherOf }) =>
    (await client.checkPublish({ publisher: publisherOf(), version: "1.0.1" })).problems;

  test("are refused or missing, and a later login counts", async () => {
    const project = await useProject(registry, NPM);
    await registry.seed({ name: "app", version: "1.0.0" });
    const login = project.sandbox.read("../home/.npmrc");
    project.sandbox.write({ "../home/.npmrc": login.replace(/Token=.*/, "Token=dead") });
    expect(await problemsOf(project)).toEqual(saying("The credentials are refused"));
    logOut(project.sandbox);
    expect(await problemsOf(project)).toEqual(saying("There are no credentials"));
    project.sandbox.write({ "../home/.npmrc": login });
    expect(await problemsOf(project)).toEqual([]);
  });

  test.each([404, 403, 401, 200])("pass when whoami answers %i with no user to a good token", async (status) => {
    const project = await useProject(registry);
    project.proxy.answer(({ path, headers }) => [
      path === "/-/whoami" ? status : headers.authorization ? 404 : 401,
      {},
    ]);
    expect(await problemsOf(project)).toEqual([]);
  });
});

test.each([
  ["git+https://github.com/me/app.git", true],
  ["git@github.com:me/app.git", true],
  ["git+ssh://git@GitHub.com/me/app.git#main", true],
  ["https://github.com/me/app/tree/main/packages/a", true],
  ["github:me/app", true],
  ["me/app", true],
  ["gitlab:me/app", false],
  ["https://github.com/Me/app", false],
  ["https://github.com/me/app-two", false],
  [undefined, false],
])("whether provenance from me/app takes the repository %s: %s", (repository, expected) => {
  const context = { env: { GITHUB_REPOSITORY: "me/app" }, platform: "linux" };
  expect(provenanceRepositoryProblems({ name: "app", repository }, context)).toHaveLength(expected ? 0 : 1);
});
