// Who may use a test registry. The rules are a file in its storage, which it reads for each request.
import { readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { TOKEN } from "./environment.mjs";

const fileIn = (storage) => join(storage, ".access.json");

/** `users` maps each known Authorization header to a name. `restricted` lists the private packages. */
export const readAccess = (storage) => JSON.parse(readFileSync(fileIn(storage), "utf8"));

export function resetAccess(storage) {
  writeAccess(storage, { users: { [`Bearer ${TOKEN}`]: "tester" }, restricted: [] });
}

export function changeAccess(storage, change) {
  const access = readAccess(storage);
  change(access);
  writeAccess(storage, access);
}

export function needsLogin({ method, url }, { restricted }) {
  if (!["GET", "HEAD"].includes(method) || url === "/-/whoami") return true;
  const path = decodeURIComponent(url.split("?")[0]).replace(/^\/-\/package/, "");
  return restricted.some((name) => `${path}/`.startsWith(`/${name}/`));
}

function writeAccess(storage, access) {
  const draft = `${fileIn(storage)}.new`;
  writeFileSync(draft, JSON.stringify(access));
  renameSync(draft, fileIn(storage));
}
