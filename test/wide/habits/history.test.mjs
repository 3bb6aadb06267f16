import { join } from "node:path";
import { expect, test } from "vitest";
import { jsonOf } from "../../cli/helpers.mjs";
import { addRelease, lastRelease } from "../../support/histories.mjs";
import { commit, createRepository, PROJECT, propagate, repositoryState, skipIfMissing } from "../../support/index.mjs";
import {
  configure,
  expectExit,
  failsIn,
  ledger,
  mend,
  PAIR,
  placeholder,
  useCheapFamily,
} from "../../support/runs.mjs";
import { findSshKeygen } from "../../support/toolchains.mjs";

/** By repository: its past releases, oldest first, as `[tag, subject, annotated]`, and the next one. `#` is the version. */
const HISTORIES = {
  bare: [
    [
      ["#", "#"],
      ["#", "#"],
    ],
    ["#", "#"],
  ],
  npm: [
    [
      ["v#", "#", true],
      ["v#", "#", true],
    ],
    ["v#", "#", true],
  ],
  squashed: [
    [
      ["#", "#", true],
      ["v#", "Cut # (№12)"],
    ],
    ["v#", "Cut #"],
  ],
  reworded: [
    [
      ["v#", "Bumped to v#"],
      ["v#", "Stamp version # of it", true],
    ],
    ["v#", "Stamp version # of it", true],
  ],
  named: [
    [
      ["v#", "v#"],
      ["named-v#", "chore: ship # 🎉 (№7)"],
    ],
    ["named-v#", "chore: ship # 🎉"],
  ],
  skipping: [[["v#", "chore(release): # [skip ci]"]], ["v#", "chore(release): #"]],
  wordless: [[["wordless@#", "Publish the packages (№3)", true]], ["wordless@#", "chore: release wordless #", true]],
  untagged: [[[undefined, "Version #"]], ["v#", "Version #", true]],
  fresh: [[], ["v#", "chore: release fresh #", true]],
};

test("a release looks like the maintainer's last one, twice in a row", async () => {
  const names = Object.keys(HISTORIES);
  const sandbox = await useCheapFamily(Object.fromEntries(names.map((name) => [name, {}])), { seed: false });
  const spell = (text, version) => text?.replace("#", version).replace("№", "#");
  for (const [name, [past]] of Object.entries(HISTORIES)) {
    for (const [at, [tag, subject, annotated]] of past.entries()) {
      const version = `1.${at + 1}.0`;
      addRelease(sandbox, name, {
        version,
        tag: spell(tag, version),
        subject: spell(subject, version),
        message: annotated && version,
      });
      commit(sandbox, name, "Some work", { [`${at}.js`]: "" });
    }
  }

  for (const version of ["2.0.0", "2.1.0"]) {
    expectExit(await propagate(sandbox, ["*", "--bump", version, "--yes"]), 0);
    for (const [name, [, [tag, subject, annotated]]] of Object.entries(HISTORIES)) {
      const tags = [`${spell(tag, version)} ${annotated ? "annotated" : "lightweight"}`];
      expect(lastRelease(sandbox, name)).toEqual({ subject: spell(subject, version), tags });
      expect(repositoryState(sandbox, name).remoteTags).toContain(spell(tag, version));
    }
  }
});

test("a release is found beyond the first page of a long history, and its subject behind a tagged merge", async () => {
  const sandbox = await useCheapFamily({ core: {} }, { seed: false, remote: false });
  sandbox.git("core", "switch", "--create", "release-1.1.0");
  addRelease(sandbox, "core", { version: "1.1.0", subject: "Prepare 1.1.0" });
  sandbox.git("core", "switch", "main");
  sandbox.git("core", "merge", "--no-ff", "--message=Land 1.1.0", "release-1.1.0");
  sandbox.git("core", "tag", "1.1.0");
  await sandbox.exec("sh", ["-c", "for n in $(seq 130); do echo $n > index.js; git commit -qam Work; done"], {
    cwd: "core",
  });
  expect((await jsonOf(sandbox, ["core", "-d"])).updates[0].ships.commits).toBe(130);
  expectExit(await propagate(sandbox, ["core", "--yes"]), 0);
  expect(lastRelease(sandbox, "core")).toEqual({ subject: "Prepare 1.1.1", tags: ["1.1.1 lightweight"] });
});

test("what was inferred is fixed when the run starts, but a configured message can still be corrected", async () => {
  const family = { ...PAIR, core: { tree: { ".npmrc": "message=Ship %s\n" } } };
  const sandbox = await useCheapFamily(family, { commands: { build: failsIn("core") } });
  expectExit(await propagate(sandbox, ["core", "--yes"]), 1);
  addRelease(sandbox, "app", { version: "1.0.0", subject: "Other 1.0.0", tag: "app-1.0.0", message: "Other" });
  configure(sandbox, { packages: { app: { commitMessage: `Corrected ${placeholder("version")}` } } });
  mend(sandbox);
  expectExit(await propagate(sandbox, ["resume", "--yes"]), 0);
  expect(lastRelease(sandbox, "core").subject).toBe("Ship 1.0.1");
  expect(lastRelease(sandbox, "app")).toEqual({ subject: "Corrected 1.0.1", tags: ["v1.0.1 annotated"] });
});

test.each(["stepwise", "build-first"])(
  "a tag that several commits share goes on the last of them (%s)",
  async (strategy) => {
    const sandbox = await useCheapFamily(PAIR, {
      git: false,
      commands: { git: undefined },
      config: { lockstep: [["core", "app"]] },
    });
    createRepository(sandbox, ".", { tags: ["v1.0.0"] });
    expectExit(await propagate(sandbox, ["core", "--yes", "--strategy", strategy]), 0);
    expect(lastRelease(sandbox, ".")).toEqual({ subject: "chore: release app 1.0.1", tags: ["v1.0.1 annotated"] });
    expect(repositoryState(sandbox, ".")).toMatchObject({
      clean: true,
      pushed: true,
      remoteTags: ["v1.0.0", "v1.0.1"],
    });
  },
);

test("a shared tag whose last commit is declined is named as missing", async () => {
  const sandbox = await useCheapFamily(PAIR, { git: false, commands: { git: undefined } });
  createRepository(sandbox, ".", { tags: ["v1.0.0"] });
  const result = await propagate(sandbox, ["core"], { input: "y\ny\ny\nn\n" });
  expectExit(result, 0);
  expect(result.output).toMatch(/Not tagged.*v1\.0\.1/);
});

test("after a no at save, the rest of a group goes out under its one version and tag", async () => {
  const kit = { version: "1.0.0", devDependencies: { a: "^1.0.0" }, members: { a: {}, b: {}, c: {} } };
  const family = { kit, user: { dependencies: { c: "^1.0.0" } } };
  const sandbox = await useCheapFamily(family, { seed: false, config: { lockstep: [["a", "b", "c"]] } });
  sandbox.git("kit", "tag", "v1.0.0");
  expectExit(await propagate(sandbox, ["a@preminor"], { input: "y\nn\nall\n" }), 0);
  expect(ledger(sandbox).sort()).toEqual(["a@1.1.0-rc.0", "c@1.1.0-rc.0", "user@1.0.1-rc.0"]);
  expect(lastRelease(sandbox, "kit").tags).toEqual(["v1.1.0-rc.0 lightweight"]);
  expect(sandbox.readJson("kit/package.json").version).toBe("1.1.0-rc.0");
});

test("each of git's and npm's settings signs, though the last tag was lightweight", async () => {
  skipIfMissing(findSshKeygen() ? [] : ["ssh-keygen"]);
  const cases = {
    "tag-sign": { git: "tag.gpgSign", signs: ["tag"] },
    "tag-force": { git: "tag.forceSignAnnotated", signs: ["tag"] },
    "commit-sign": { git: "commit.gpgSign", signs: ["commit"] },
    "npm-tag": { tree: { ".npmrc": "sign-git-tag=true\n" }, signs: ["tag"] },
    "npm-commit": { tree: { ".npmrc": "sign-git-commit=true\n" }, signs: ["commit"] },
    "yarn-tag": { tree: { ".yarnrc": "version-sign-git-tag true\n", "yarn.lock": "" }, signs: ["tag"] },
    unsigned: { signs: [] },
  };
  const sandbox = await useCheapFamily(
    Object.fromEntries(Object.entries(cases).map(([name, { tree }]) => [name, { tree }])),
    { remote: false, seed: false },
  );
  for (const name of Object.keys(cases)) sandbox.git(name, "tag", "v1.0.0");
  const key = join(sandbox.home, "key");
  await sandbox.exec(findSshKeygen(), ["-q", "-t", "ed25519", "-N", "", "-f", key]);
  sandbox.write({ signers: `tester@example.invalid ${sandbox.read(`${key}.pub`)}` }, sandbox.home);
  const settings = {
    "gpg.format": "ssh",
    "gpg.ssh.program": findSshKeygen(),
    "user.signingKey": key,
    "gpg.ssh.allowedSignersFile": join(sandbox.home, "signers"),
  };
  for (const setting of Object.entries(settings)) sandbox.git(".", "config", "--global", ...setting);
  for (const [name, { git }] of Object.entries(cases)) if (git) sandbox.git(name, "config", git, "true");

  expectExit(await propagate(sandbox, ["*", "--yes"]), 0);

  for (const [name, { signs }] of Object.entries(cases)) {
    const verified = [];
    for (const kind of ["tag", "commit"]) {
      const { code } = await sandbox.run("git", [`verify-${kind}`, kind === "tag" ? "v1.0.1" : "HEAD"], { cwd: name });
      if (code === 0) verified.push(kind);
    }
    expect(verified, name).toEqual(signs);
  }
});

test.each([undefined, "chore(release): v1.1.0"])(
  "a large batch with long names passes commitlint, after the subject %j",
  async (subject) => {
    const nameOf = (at) => `@a-scope-of-some-length/member-${at}-${"with-a-long-name-".repeat(at === 0 ? 5 : 1)}indeed`;
    const member = (at) => ({ name: nameOf(at), ...(at > 0 && { dependencies: { [nameOf(0)]: ">=1.0.0 <2.0.0" } }) });
    const members = Object.fromEntries(Array.from({ length: 20 }, (_, at) => [`m${at}`, member(at)]));
    const sandbox = await useCheapFamily(
      { kit: { members } },
      { seed: false, remote: false, commands: { publish: "" } },
    );
    if (subject)
      addRelease(sandbox, "kit", {
        version: "1.1.0",
        subject,
        members: Object.keys(members).map((key) => `packages/${key}`),
      });
    const modules = join(PROJECT, "node_modules/@commitlint");
    const lint = `node "${join(modules, "cli/cli.js")}" --strict --extends "${join(modules, "config-conventional/lib/index.js")}"`;
    sandbox.write({ "kit/.git/hooks/commit-msg": `#!/bin/sh\n${lint} --edit "$1"\n` });
    expect(() => commit(sandbox, "kit", "Not conventional")).toThrow(/type-empty/);

    expectExit(await propagate(sandbox, ["m0@minor", "--yes"]), 0);

    expect(lastRelease(sandbox, "kit").subject).toBe(
      subject ? "chore(release): 20 packages" : "chore: release 20 packages",
    );
  },
);
