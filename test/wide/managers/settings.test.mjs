// Each case has the real package manager publish, and holds our reading of its settings against what it did.
import { describe, expect, test } from "vitest";
import { tokenFor, useProject, VERSIONS, versionNamed } from "../../managers/project.mjs";
import { useProxy, useRegistry } from "../../support/index.mjs";
import { tarball } from "../../support/tarball.mjs";

const registry = useRegistry();

const NPMRC = /npm|Yarn 1|Bun/;
const SCOPED = { name: "@my_org/app" };
const scope = ({ url }) => `@my_org:registry=${url}\n`;
const keyOf = ({ url }) => url.replace("http:", "");

/** Each gives `{ manifest, npmrc, files, env, flags }` for two further registries, whose tokens `.npmrc` has. */
const CASES = [
  [
    "publishConfig against a scope's registry",
    NPMRC,
    (a, b) => ({ manifest: { ...SCOPED, publishConfig: { registry: a.url } }, npmrc: scope(b) }),
  ],
  [
    "a scope's registry in publishConfig",
    /npm|Yarn 1/,
    (a, b) => ({ manifest: { ...SCOPED, publishConfig: { "@my_org:registry": a.url } }, npmrc: scope(b) }),
  ],
  [
    "scope= for a package without one",
    NPMRC,
    (a) => ({ npmrc: `${scope(a)}scope=@my_org\ntag=file\naccess=public\n` }),
  ],
  [
    "publishConfig against .npmrc",
    /./,
    () => ({
      manifest: { ...SCOPED, publishConfig: { tag: "own", access: "public" } },
      npmrc: "tag=file\naccess=restricted\n",
    }),
  ],
  [
    "variables against .npmrc",
    NPMRC,
    (a, b) => ({
      npmrc: `registry=${a.url}\n`,
      env: { NPM_CONFIG_REGISTRY: b.url, npm_config_tag: "npm", pnpm_config_tag: "pnpm" },
    }),
  ],
  [
    "flags against publishConfig",
    NPMRC,
    (a, b) => ({
      manifest: { publishConfig: { registry: a.url, tag: "own" } },
      flags: [`--registry=${b.url}`, "--tag=flag"],
    }),
  ],
  [
    "a token in a variable",
    /^npm|Yarn 1|Bun/,
    (a) => ({ files: { ".npmrc": `registry=${a.url}\n${tokenFor(a, "${SECRET}")}` }, env: { SECRET: "a" } }),
  ],
  [
    "a user and a password",
    /npm|Bun/,
    (a) => ({
      files: { ".npmrc": `registry=${a.url}\n${keyOf(a)}:username=me\n${keyOf(a)}:_password=${btoa("secret")}\n` },
    }),
  ],
  [
    "the workspace file",
    /pnpm/,
    (a, b) => ({
      npmrc: `registry=${a.url}\n`,
      files: { "pnpm-workspace.yaml": { registries: { default: b.url }, tag: "yaml" } },
    }),
  ],
  [
    "a scope in the workspace file",
    /pnpm/,
    (a) => ({ manifest: SCOPED, files: { "pnpm-workspace.yaml": { registries: { "@my_org": a.url } } } }),
  ],
  [
    "a variable in the project's token",
    /pnpm/,
    (_, __, main) => ({ files: { ".npmrc": tokenFor(main, "${SECRET}") }, env: { SECRET: "a" } }),
  ],
  [
    "pnpm's own login file",
    /pnpm/,
    (_, __, main) => ({ files: { "../home/.config/pnpm/auth.ini": tokenFor(main, "a") } }),
  ],
  [
    "a scope's token in pnpm's own settings",
    /pnpm 1[12]/,
    (a) => ({
      manifest: SCOPED,
      files: {
        "../home/.config/pnpm/config.yaml": {
          pmOnFail: "ignore",
          _auth: { [a.url]: { "@my_org": { authToken: "b" } } },
        },
      },
    }),
  ],
  [
    "a token helper",
    /pnpm/,
    (a, _, __, sandbox) => ({
      files: {
        ".npmrc": "",
        "../helper": "#!/bin/sh\necho Bearer a\n",
        "../home/.npmrc": `registry=${a.url}\n${keyOf(a)}:tokenHelper=${sandbox.path("../helper")}\n`,
      },
    }),
  ],
  [
    ".yarnrc",
    /Yarn 1/,
    (a) => ({ manifest: SCOPED, files: { ".yarnrc": `"@my_org:registry" "${a.url}"\n--publish.tag file\n` } }),
  ],
  [
    "a scope with its own token",
    /Yarn 4/,
    (a, b) => ({
      manifest: SCOPED,
      npmrc: scope(b),
      env: { SECRET: "b" },
      files: {
        ".yarnrc.yml": {
          npmPublishAccess: "public",
          npmScopes: { my_org: { npmRegistryServer: b.url, npmPublishRegistry: a.url, npmAuthToken: "${SECRET}" } },
        },
      },
    }),
  ],
  [
    "a scope that names only where it installs from",
    /Yarn 4/,
    (a) => ({
      manifest: SCOPED,
      files: { ".yarnrc.yml": { npmPublishAccess: "public", npmScopes: { my_org: { npmRegistryServer: a.url } } } },
    }),
  ],
  [
    "publishConfig with a password",
    /Yarn 4/,
    (a) => ({
      manifest: { publishConfig: { registry: a.url, access: "public" } },
      files: { ".yarnrc.yml": { npmRegistries: { [a.url]: { npmAuthIdent: "me:secret" } } } },
    }),
  ],
  [
    "bunfig.toml against .npmrc",
    /Bun/,
    (a, b) => ({
      npmrc: `registry=${b.url}\n`,
      files: {
        "bunfig.toml": `[install]\nregistry = { url = "${a.url}", token = "$FROM_FILE" }\n`,
        ".env": "FROM_FILE=b\n",
      },
    }),
  ],
];

/** pnpm 10 publishes through the machine's npm, and the newest npm stands for the rest. */
const READERS = VERSIONS.filter(({ title }) => !/^npm 1[01]/.test(title));

/** pnpm 11 reads what pnpm 12 reads, in twenty times the time. It gets one case for each place that pnpm 10 did not read. */
const FOR_PNPM_11 =
  /^(publishConfig against a scope's|variables against|the workspace file|pnpm's own|a scope's token)/;

describe.each(READERS.map((version) => [version.title, version]))("%s", (title, version) => {
  const cases = CASES.filter(
    ([name, applies]) => applies.test(title) && (title !== "pnpm 11" || FOR_PNPM_11.test(name)),
  );
  test.each(cases)("%s", async (_, __, arrange) => {
    const [a, b] = [await useProxy(registry), await useProxy(registry)];
    for (const token of ["a", "b"]) registry.addToken(token);
    registry.addLogin("me", "secret");
    const project = await useProject(registry, version, { env: (main, sandbox) => arrange(a, b, main, sandbox).env });
    const { proxy, sandbox, client, save, publisherOf } = project;
    const { manifest, npmrc = "", files, flags } = arrange(a, b, proxy, sandbox);
    save(manifest, { ".npmrc": tokenFor(a, "a") + tokenFor(b, "b") + npmrc, ...files });
    await project.prepare();
    const { stdout, stderr } = await project.publishByHand(flags);
    const used = [a, b, proxy].find((one) => one.accepted().length > 0);
    expect(used, stdout + stderr).toBeDefined();
    const [{ tag, access, headers, name }] = used.uploads();

    const publisher = publisherOf(flags && `${version.manager} publish ${flags.join(" ")}`);
    expect(await client.destination(publisher)).toMatchObject({ registry: used.url, tag, access });
    used.requests.length = 0;
    expect(await client.find(publisher, { name, version: "1.0.0" })).toMatchObject({ kind: "live" });
    expect(used.requests).toMatchObject([{ headers: { authorization: headers.authorization } }]);
    if (flags) return;

    save({ ...manifest, version: "1.0.1" });
    const next = sandbox.readJson("package.json");
    const outcome = await project.upload({ tarball: tarball({ "package.json": next }), manifest: next });
    expect(used.uploads(), outcome.words).toMatchObject([
      { tag, access, accepted: true, headers: { authorization: headers.authorization } },
    ]);
  });
});

test("Bun finds no token for the registry in publishConfig, so its own publish is refused, and the built-in one is not", async () => {
  const other = await useProxy(registry);
  registry.addToken("own");
  const { client, save, publisherOf, pack, upload, publishByHand } = await useProject(registry, versionNamed("Bun"));
  save({ publishConfig: { registry: other.url } }, { ".npmrc": tokenFor(other, "own") });
  expect(await publishByHand()).toMatchObject({ ok: false });
  const { problems } = await client.checkPublish({ publisher: publisherOf("bun publish"), version: "1.0.0" });
  expect(problems).toMatchObject([{ message: expect.stringContaining("no credentials") }]);
  await upload(await pack());
  expect(other.accepted()).toEqual(["app@1.0.0"]);
});
