import { chmodSync, lstatSync, readFileSync, renameSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { propagate, useSandbox } from "../support/index.mjs";

const SAVE_ONLY = { shellCommands: { poll: "", install: "", build: "", git: "", publish: "" } };

const manifest = (name, version, range) =>
  JSON.stringify({ name, author: "Zoë", version, dependencies: { lib: range } }, null, 2);

const FORMS = {
  mark: (text) => Buffer.from(`\uFEFF${text}\n`),
  crlf: (text) => Buffer.from(`${text}\n`.replaceAll("\n", "\r\n")),
  tabs: (text) => Buffer.from(text.replaceAll("  ", "\t")),
  minified: (text) => Buffer.from(JSON.stringify(JSON.parse(text))),
  escapes: (text) => Buffer.from(text.replace("ë", "\\u00eb").replace("^", "\\u005e").replace("lib", "l\\u0069b")),
  latin1: (text) => Buffer.from(text, "latin1"),
  utf16le: (text) => Buffer.from(`\uFEFF${text}`, "utf16le"),
  utf16be: (text) => Buffer.from(`\uFEFF${text}`, "utf16le").swap16(),
};

test("a run changes the version and the range of each manifest, and no other byte", async () => {
  const sandbox = await useSandbox();
  sandbox.write({ ".propagaterc": SAVE_ONLY, "lib/package.json": { name: "lib", version: "1.2.3" } });
  for (const [name, save] of Object.entries(FORMS)) {
    sandbox.write({ [`${name}/package.json`]: "" });
    writeFileSync(sandbox.path(name, "package.json"), save(manifest(name, "v0.9.9", "^1.2.3")));
  }
  chmodSync(sandbox.path("tabs/package.json"), 0o640);
  renameSync(sandbox.path("crlf/package.json"), sandbox.path("crlf/real.json"));
  symlinkSync("real.json", sandbox.path("crlf/package.json"));

  expect(await propagate(sandbox, ["lib", "--yes"])).toMatchObject({ code: 0, stderr: "" });
  for (const [name, save] of Object.entries(FORMS)) {
    expect(readFileSync(sandbox.path(name, "package.json")), name).toEqual(save(manifest(name, "v0.9.10", "^1.2.4")));
  }
  expect(statSync(sandbox.path("tabs/package.json")).mode & 0o777).toBe(0o640);
  expect(lstatSync(sandbox.path("crlf/package.json")).isSymbolicLink()).toBe(true);
});

test("a run writes each kind of range as planned, and bumps a dependent exactly when its range changes", async () => {
  const rows = [
    ["dependencies", "~1.2.3", "~2.0.0"],
    ["dependencies", "1.x", "2.x"],
    ["dependencies", "npm:lib@^1.0.0", "npm:lib@^2.0.0"],
    ["dependencies", ">=1.0.0 <2", ">=1.0.0 <2"],
    ["dependencies", "*", "*"],
    ["optionalDependencies", "0.9.0", "0.9.0"],
    ["peerDependencies", "^1.0.0", "^1.0.0 || ^2.0.0"],
    ["devDependencies", ">=1.0.0 <3", ">=2.0.0 <3"],
  ];
  const sandbox = await useSandbox();
  const user = (at, version, range) => ({ name: `user${at}`, version, [rows[at][0]]: { lib: range } });
  sandbox.write({ ".propagaterc": SAVE_ONLY, "lib/package.json": { name: "lib", version: "1.2.3" } });
  for (const [at, [, range]] of rows.entries()) sandbox.write({ [`user${at}/package.json`]: user(at, "1.0.0", range) });

  expect((await propagate(sandbox, ["lib", "--bump", "major", "--yes"])).code).toBe(0);
  expect(rows.map((_, at) => sandbox.readJson(`user${at}/package.json`))).toEqual(
    rows.map(([, from, to], at) => user(at, from === to ? "1.0.0" : "1.0.1", to)),
  );
});
