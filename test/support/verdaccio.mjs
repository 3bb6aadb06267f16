// Runs Verdaccio as a child of registry.mjs, which gives it the storage, the place of the install and the flags.
import { createServer } from "node:http";
import { createRequire } from "node:module";
import { join } from "node:path";
import { needsLogin, readAccess } from "./access.mjs";
import { remove } from "./files.mjs";
import { listen } from "./loopback.mjs";

const [storage, installedIn, flagsAsJson] = process.argv.slice(2);
const flags = JSON.parse(flagsAsJson);
const verdaccio = createRequire(join(installedIn, "package.json"))("verdaccio");
const open = { access: "$all", publish: "$all", unpublish: "$all" };

const application = await verdaccio.runServer({
  self_path: storage,
  configPath: join(storage, "config.yaml"),
  storage,
  flags,
  ...(flags.stage && { plugins: import.meta.dirname, auth: { "known-user": {} } }),
  uplinks: {},
  max_body_size: "500mb",
  packages: { "**": open },
  web: { enable: false },
  middlewares: { audit: { enabled: false } },
  log: { type: "stdout", format: "json", level: "fatal" },
});

// Verdaccio takes any token here, so credentials are checked in front of it.
const server = createServer((request, response) => {
  const access = readAccess(storage);
  const username = access.users[request.headers.authorization];
  if (!username && needsLogin(request, access)) {
    request.resume().on("end", () => reply(response, 401, { error: "You must be logged in." }));
  } else if (request.url === "/-/whoami") {
    reply(response, 200, { username });
  } else {
    delete request.headers.authorization;
    request.username = username;
    application.emit("request", request, response);
  }
});

function reply(response, status, content) {
  response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(content));
}

// Idle connections stay open, so that a client never reuses one just as it is being closed.
server.keepAliveTimeout = 0;

// The prerelease of Verdaccio 9 may set a tarball's length after it has begun to send it, which harms nothing.
process.on("uncaughtException", (error) => {
  if (error.code !== "ERR_HTTP_HEADERS_SENT") throw error;
});

process.on("disconnect", () => {
  remove(storage);
  process.exit();
});
process.send(await listen(server));
