import { spawnSync } from "node:child_process";
import { createServer, request as httpRequest } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { connect } from "node:net";
import { describe, expect, onTestFinished, test } from "vitest";
import { tokenFor, useProject, versionNamed } from "../../managers/project.mjs";
import { skipIfMissing, TOKEN, useRegistry } from "../../support/index.mjs";
import { listen, loopbackUrl } from "../../support/loopback.mjs";

const registry = useRegistry();

/** Through a tunnel, npm's library checks the certificate of an IP address against the name localhost. */
const CERTIFICATE = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=test
  -addext subjectAltName=IP:127.0.0.1,DNS:localhost
  -addext basicConstraints=CA:FALSE -keyout key.pem -out ca.pem`.split(/\s+/);

async function use(server) {
  onTestFinished(() => server.close().closeAllConnections());
  return listen(server);
}

/** The registry behind TLS with an authority of its own, and a proxy that tunnels to that port alone. */
async function useSecureRegistry(sandbox, upstream) {
  skipIfMissing(spawnSync("openssl", CERTIFICATE, { cwd: sandbox.home }).status === 0 ? [] : ["openssl"]);
  const [key, cert] = ["key.pem", "ca.pem"].map((file) => sandbox.read(`${sandbox.home}/${file}`));
  const front = createSecureServer({ key, cert }, (request, response) => {
    const { method, url: path, headers } = request;
    const relay = (reply) => reply.pipe(response.writeHead(reply.statusCode, reply.headers));
    request.pipe(httpRequest(loopbackUrl(upstream), { method, path, headers }, relay));
  });
  const url = (await use(front)).replace("http:", "https:");
  const tunnels = [];
  const proxy = createServer().on("connect", (request, socket) => {
    tunnels.push(request.headers["proxy-authorization"]);
    const target = connect(front.address().port, "127.0.0.1", () => socket.write("HTTP/1.1 200 OK\r\n\r\n"));
    for (const end of [socket, target]) end.on("error", () => {});
    socket.pipe(target).pipe(socket);
  });
  const through = (await use(proxy)).replace("//", "//me:secret@");
  return {
    url,
    through,
    tunnels,
    ca: `${sandbox.home}/ca.pem`,
    login: tokenFor({ url: url.replace("https:", "http:") }, TOKEN),
  };
}

const npmrc = ({ url, through, ca, login }) => ({
  ".npmrc": `registry=${url}\n${login}https-proxy=${through}\ncafile=${ca}\n`,
});

const workspaceFile = ({ url, through, ca, login }) => ({
  ".npmrc": `registry=${url}\n${login}cafile=${ca}\n`,
  "pnpm-workspace.yaml": { httpsProxy: through },
});

const SETTINGS = {
  "npm 12": npmrc,
  "pnpm 10": npmrc,
  "pnpm 11": workspaceFile,
  "pnpm 12": workspaceFile,
  "Yarn 1": ({ url, through, ca, login }) => ({
    ".npmrc": `registry=${url}\n${login}`,
    ".yarnrc": `https-proxy "${through}"\ncafile "${ca}"\n`,
  }),
  "Yarn 4": ({ url, through, ca }) => ({
    ".yarnrc.yml": {
      npmRegistryServer: url,
      networkSettings: { "127.0.0.*": { httpsProxy: through, httpsCaFilePath: ca } },
    },
  }),
};

describe("lookups and the upload take the manager's own proxy and certificate", () => {
  test.each(Object.keys(SETTINGS))("%s", async (title) => {
    const project = await useProject(registry, versionNamed(title), { env: { NO_PROXY: undefined } });
    const { proxy, sandbox, client, publisherOf } = project;
    const secure = await useSecureRegistry(sandbox, proxy);
    sandbox.write(SETTINGS[title](secure));
    expect(await client.list(publisherOf(), "app")).toEqual({ kind: "absent" });
    const lookups = secure.tunnels.length;
    expect(lookups).toBeGreaterThan(0);

    await project.prepare();
    const outcome = await project.upload(await project.pack());
    expect(proxy.accepted(), outcome.words).toEqual(["app@1.0.0"]);
    expect(secure.tunnels.length).toBeGreaterThan(lookups);
    expect(new Set(secure.tunnels)).toEqual(new Set([`Basic ${btoa("me:secret")}`]));
  });
});

test.each([
  ["npm", { ".npmrc": "strict-ssl=false\n" }],
  ["Bun", { "bunfig.toml": '[install]\ncafile = "../home/ca.pem"\n' }],
])("%s: an unknown certificate is refused, until %j allows it", async (title, files) => {
  const { proxy, sandbox, client, publisherOf, save } = await useProject(registry, versionNamed(title));
  save({ publishConfig: { registry: (await useSecureRegistry(sandbox, proxy)).url } });
  expect(await client.list(publisherOf(), "app")).toEqual({
    kind: "unreachable",
    detail: expect.stringContaining("CERT"),
  });
  sandbox.write(files);
  expect(await client.list(publisherOf(), "app")).toEqual({ kind: "absent" });
});
