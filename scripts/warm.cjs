// Does a dry run, and keeps the code that V8 compiled for it, for `src/cli/launch.ts` to start from.
const { writeFileSync } = require("node:fs");
const { launch, scripts } = require("../dist/launch.js");

process.on("exit", () => {
  for (const [path, script] of scripts) writeFileSync(path, script.createCachedData());
});
launch(["--cwd", "fixtures/example", "freddie", "--dry-run"]);
