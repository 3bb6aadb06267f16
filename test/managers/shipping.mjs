// What packing and uploading must do under every package manager.
import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { replacesProtocol } from "../../src/managers/table";
import { readTarball } from "../../src/registry/tarball";
import { useProject } from "./project.mjs";

const EVENTS = ["prepublish", "prepublishOnly", "prepack", "prepare", "postpack", "publish", "postpublish"];
const HEAD = "0123456789abcdef0123456789abcdef01234567";

export const LOGGING = Object.fromEntries(EVENTS.map((event) => [event, `sh log.sh ${event}`]));
export const LOGGER = { "log.sh": 'echo "$1:$npm_config_tag" >> "$HOME/events"\n' };

/** The scripts that have run since the last call, each as `name:dist-tag`. */
export function takeEvents(sandbox) {
  const file = `${sandbox.home}/events`;
  const events = sandbox.exists(file) ? sandbox.read(file).trim().split("\n") : [];
  rmSync(file, { force: true });
  return events;
}

export function testShipping(registry, version) {
  const { manager } = version;

  test("packing and uploading do what the manager's own publish does, with the packed bytes", async () => {
    const { proxy, sandbox, managers, location, save, prepare, pack, upload, runAll, publishByHand } = await useProject(
      registry,
      version,
    );
    const fields = { name: "@my_org/app", scripts: LOGGING, publishConfig: { access: "public", tag: "own" } };
    save(fields, { ...LOGGER, "README.md": "# Read me", "lib/index.js": "" });
    await prepare();
    takeEvents(sandbox);
    expect(await publishByHand()).toMatchObject({ ok: true });
    const real = takeEvents(sandbox).map((event) => event.replace(/:.*/, ":next"));

    save({ ...fields, version: "1.0.1" });
    proxy.requireOtp("246810");
    const packed = await pack({ tag: "next" });
    const before = takeEvents(sandbox);
    expect(await upload(packed, { tag: "next", otp: "246810", gitHead: HEAD })).toMatchObject({ kind: "accepted" });
    expect(takeEvents(sandbox)).toEqual([]);
    await runAll(await managers.afterUpload(location, "next"));
    expect([...before, ...takeEvents(sandbox)]).toEqual(real);

    const [byHand, ours] = proxy.uploads();
    expect([...packed.files.keys()].sort()).toEqual([...readTarball(byHand.tarball).files.keys()].sort());
    expect(ours).toMatchObject({ accepted: true, tag: "next", access: "public", tarball: packed.tarball });
    expect(ours.manifest.readme).toBe("# Read me");
    expect(ours.manifest.gitHead).toBe(HEAD);
    expect(JSON.stringify(ours.manifest)).not.toContain(sandbox.directory);
  });

  test("publishConfig.directory is what goes out, also when a script creates it", async () => {
    const { proxy, sandbox, save, prepare, pack, upload } = await useProject(registry, version);
    const inner = { name: "app", version: "1.0.0", scripts: { prepare: "exit 1", prepack: "exit 1" } };
    const build = manager === "yarn-berry" ? "prepublish" : "prepublishOnly";
    const scripts = { [build]: "cp -R source dist", prepack: LOGGING.prepack, postpack: LOGGING.postpack };
    save(
      { scripts, publishConfig: { directory: "dist", access: "public" } },
      { ...LOGGER, "source/package.json": inner, "source/built.js": "" },
    );
    await prepare();
    const packed = await pack();
    expect([...packed.files.keys()].sort()).toEqual(["built.js", "package.json"]);
    expect(takeEvents(sandbox)).toEqual(["prepack:", "postpack:"]);
    await upload(packed);
    expect(proxy.uploads()).toMatchObject([
      { accepted: true, tag: "latest", access: "public", tarball: packed.tarball },
    ]);
  });

  test("a workspace's member is packed and uploaded alone, with plain ranges", async () => {
    const { proxy, save, install, pack, upload } = await useProject(registry, version);
    const catalog = { outside: "^1.0.0" };
    const dependencies = {
      sibling: replacesProtocol(manager, "workspace") ? "workspace:^" : "^2.0.0",
      outside: replacesProtocol(manager, "catalog") ? "catalog:" : "^1.0.0",
    };
    await registry.seed({ name: "outside", version: "1.0.0" });
    save(
      { workspaces: ["member", "sibling"], catalog, private: true },
      {
        ".npmrc": manager === "npm" ? "include-workspace-root=true\n" : "",
        ".yarnrc.yml": { catalog },
        "pnpm-workspace.yaml": { packages: ["member", "sibling"], catalog },
        "member/package.json": { name: "member", version: "1.0.0", dependencies },
        "sibling/package.json": { name: "sibling", version: "2.0.0" },
      },
    );
    expect(await install({ noNewLockfile: true })).toMatchObject({ ok: true });
    await upload(await pack({}, "member"), {}, "member");
    expect(proxy.accepted()).toEqual(["member@1.0.0"]);
    expect(proxy.uploads()[0].manifest.dependencies).toEqual({ sibling: "^2.0.0", outside: "^1.0.0" });
  });
}
