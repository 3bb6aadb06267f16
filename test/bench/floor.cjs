// The least that any such tool must do: read and parse every manifest.
const { readdirSync, readFileSync } = require("node:fs");

for (const name of readdirSync(".")) {
  if (!name.startsWith(".")) JSON.parse(readFileSync(`${name}/package.json`, "utf8"));
}
