// Runs Verdaccio as a child of registry.mjs, on the storage directory given as its argument.
import { createServer } from "node:http";
import verdaccio from "verdaccio";
import { remove } from "./files.mjs";
import { listen } from "./loopback.mjs";

const storage = process.argv[2];
const open = { access: "$all", publish: "$all", unpublish: "$all" };

const application = await verdaccio.runServer({
  self_path: storage,
  storage,
  uplinks: {},
  packages: { "**": open },
  web: { enable: false },
  middlewares: { audit: { enabled: false } },
  log: { type: "stdout", format: "json", level: "fatal" },
});

// Verdaccio lets any token publish here, but names no user for one that it did not issue.
const server = createServer((request, response) => {
  if (request.url !== "/-/whoami") return application.emit("request", request, response);
  const known = "authorization" in request.headers;
  response.writeHead(known ? 200 : 401, { "content-type": "application/json" });
  response.end(JSON.stringify(known ? { username: "tester" } : { error: "You must be logged in." }));
});

// Idle connections stay open, so that a client never reuses one just as it is being closed.
server.keepAliveTimeout = 0;

process.on("disconnect", () => {
  remove(storage);
  process.exit();
});
process.send(await listen(server));
