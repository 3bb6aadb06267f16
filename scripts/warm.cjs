// Does a dry run, and keeps the code that V8 compiled for it, for `src/cli/launch.ts` to start from.
const { writeFileSync } = require("node:fs");
const { CACHE, load, script } = require("../dist/launch.js");

process.on("exit", () => writeFileSync(CACHE, script.createCachedData()));
load().main(["--cwd", "fixtures/example", "freddie", "--dry-run"]);
