import { deserialize } from "node:v8";

/** The code of a test package: it loads its dependencies, and tells which version and which code it is. */
export function packageCode(manifest, mark = "original") {
  const requires = (field, prefix) =>
    Object.keys(manifest[field] ?? {}).map((key) => `${prefix(JSON.stringify(key))}require(${JSON.stringify(key)});\n`);
  const runtime = ["dependencies", "optionalDependencies"];
  return {
    "index.js": [
      'exports.version = require("./package.json").version;\n',
      `exports.mark = ${JSON.stringify(mark)};\n`,
      "exports.dependencies = {};\n",
      ...runtime.flatMap((field) => requires(field, (key) => `exports.dependencies[${key}] = `)),
    ].join(""),
    "test.js": ['require("./index.js");\n', ...requires("devDependencies", () => "")].join(""),
  };
}

/** Changes a package's code, without a commit, so that it reports another mark. */
export function changeCode(sandbox, directory, mark = "fixed") {
  const { "index.js": code } = packageCode(sandbox.readJson(`${directory}/package.json`), mark);
  sandbox.write({ "index.js": code }, directory);
}

/** Requires `specifier` from a directory in a new process, and returns its `{ version, mark, dependencies }`. */
export async function load(sandbox, directory, specifier = "./index.js") {
  // Not JSON, which fails on packages that depend on each other.
  const script = 'v8.serialize(require(process.argv[1])).toString("base64")';
  return deserialize(Buffer.from(await sandbox.exec("node", ["-p", script, specifier], { cwd: directory }), "base64"));
}
