import { spawnSync } from "node:child_process";
import { createServer } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { connect as openSocket } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { connect, failureOf } from "../../forges/project.mjs";
import { skipIfMissing, useSandbox } from "../../support/index.mjs";
import { listen } from "../../support/loopback.mjs";

const CERTIFICATE = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=test
  -addext subjectAltName=IP:127.0.0.1,DNS:localhost -keyout key.pem -out ca.pem`.split(/\s+/);

/** A GitLab over https that knows one answer, and a function that asks it with those variables. */
async function useSecureForge() {
  const sandbox = await useSandbox();
  skipIfMissing(spawnSync("openssl", CERTIFICATE, { cwd: sandbox.root }).status === 0 ? [] : ["openssl"]);
  const pems = { key: sandbox.read("key.pem"), cert: sandbox.read("ca.pem") };
  const server = createSecureServer(pems, (_, response) => response.end('{"can_push":true}'));
  onTestFinished(() => server.close().closeAllConnections());
  const { host, port } = new URL(await listen(server));

  async function ask(variables) {
    const env = { GITLAB_TOKEN: "secret", ...variables };
    return (await connect({ config: { [host]: "gitlab" } }, { env }, `https://${host}/team/core`)).canPush("main");
  }
  return { ask, port, authority: sandbox.path("ca.pem") };
}

test("an unknown certificate is refused, until NODE_EXTRA_CA_CERTS names its authority", async () => {
  const { ask, authority } = await useSecureForge();

  expect(await failureOf(ask({}))).toMatchObject({ mayPass: false, hint: expect.stringContaining("NODE_EXTRA_CA") });
  expect(await ask({ NODE_EXTRA_CA_CERTS: authority })).toBe(true);
});

test("the run's proxy carries a request without seeing its token", async () => {
  const { ask, port, authority } = await useSecureForge();
  const tunnels = [];
  const proxy = createServer().on("connect", (request, socket) => {
    tunnels.push(request.rawHeaders.join());
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    const onward = openSocket(port, "127.0.0.1").on("error", () => socket.destroy());
    socket.on("error", () => onward.destroy());
    socket.pipe(onward).pipe(socket);
  });
  onTestFinished(() => void proxy.close());

  expect(await ask({ NODE_EXTRA_CA_CERTS: authority, HTTPS_PROXY: await listen(proxy) })).toBe(true);
  expect(tunnels).toEqual([expect.not.stringContaining("secret")]);
});
