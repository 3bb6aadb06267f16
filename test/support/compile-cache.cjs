// Preloaded into the Node of each sandbox. In a test, most of what a program costs is finding and compiling its own
// code. Node 22 keeps compiled code in NODE_COMPILE_CACHE; this does so for the CommonJS of Node 20, and also keeps
// where each `require` led. Node 20 can keep nothing of an ES module, so execa is taken from a CommonJS copy that
// scratch.mjs makes. The cache lasts for one run of the tests, and holds nothing that a test has written.
const { readFileSync, renameSync, writeFileSync } = require("node:fs");
const Module = require("node:module");
const { dirname, join, sep } = require("node:path");
const v8 = require("node:v8");
const { Script } = require("node:vm");

const DIRECTORY = process.env.NODE_COMPILE_CACHE;
/** Cached code cannot use `import()`. The bundles of pnpm and Yarn have it only in comments. */
const IMPORTS = /\bimport\(/;
const BUNDLE_LENGTH = 1_000_000;
const DIST = join(__dirname, "..", "..", "dist", sep);
const EXECA = join(DIRECTORY ?? "", "execa.cjs");

const isLasting = (file) => file === EXECA || !file.startsWith(dirname(DIRECTORY) + sep);
const scripts = new Map();
let cache;
let isChanged = false;

/** Each program has one file, named after the first module that it loads. */
function open(program) {
  const file = join(DIRECTORY, program.replaceAll(sep, "_").slice(-200));
  try {
    cache = v8.deserialize(readFileSync(file));
  } catch {
    cache = { code: new Map(), paths: new Map(), commands: new Set() };
  }
  // Only functions that have run are compiled, so each subcommand adds its own.
  const command = process.argv[2];
  isChanged = !cache.commands.has(command);
  cache.commands.add(command);
  process.on("exit", () => isChanged && save(file));
}

function save(file) {
  for (const [path, script] of scripts) cache.code.set(path, script.createCachedData());
  try {
    writeFileSync(`${file}.${process.pid}`, v8.serialize(cache));
    renameSync(`${file}.${process.pid}`, file);
  } catch {
    // The run has ended, or a test has limited the size of files.
  }
}

function keepCode() {
  const compile = Module.prototype._compile;
  Module.prototype._compile = function (text, file, format) {
    if (format === "module" || !isLasting(file) || !file.includes(sep)) return compile.call(this, text, file, format);
    if (!cache) open(file);
    const source = file.startsWith(DIST) ? text.replace('import("execa")', `require(${JSON.stringify(EXECA)})`) : text;
    if (source.length < BUNDLE_LENGTH && IMPORTS.test(source)) return compile.call(this, source, file, format);

    const cachedData = cache.code.get(file);
    let script;
    try {
      script = new Script(Module.wrap(source.replace(/^#!/, "//")), { filename: file, cachedData });
    } catch {
      // Node may yet read it as an ES module.
      return compile.call(this, source, file, format);
    }
    scripts.set(file, script);
    isChanged ||= !cachedData;
    return script.runInThisContext().call(this.exports, this.exports, requireOf(this), this, file, dirname(file));
  };
}

function requireOf(module) {
  const resolve = (request, options) => Module._resolveFilename(request, module, false, options);
  resolve.paths = (request) => Module._resolveLookupPaths(request, module);
  const properties = { resolve, main: process.mainModule, cache: Module._cache, extensions: Module._extensions };
  return Object.assign((request) => module.require(request), properties);
}

function keepPaths() {
  const resolve = Module._resolveFilename;
  Module._resolveFilename = function (request, parent, isMain, options) {
    if (options || !scripts.has(parent?.filename)) return resolve.call(this, request, parent, isMain, options);
    const key = `${parent.path}\0${request}`;
    const file = cache.paths.get(key) ?? resolve.call(this, request, parent, isMain);
    if (isLasting(file)) cache.paths.set(key, file);
    return file;
  };
}

if (DIRECTORY && !Module.enableCompileCache) {
  // These programs end before optimised code has paid for its compiling.
  v8.setFlagsFromString("--no-opt");
  keepCode();
  keepPaths();
}
