import { once } from "node:events";
import { createServer, request as httpRequest } from "node:http";
import { buffer } from "node:stream/consumers";
import { listen, loopbackUrl } from "./loopback.mjs";

const STAGE_ROUTES = [
  ["POST", "stage", /^\/-\/stage\/package\/(?<name>.+)$/],
  ["GET", "stage-list", /^\/-\/stage$/],
  ["GET", "stage-view", /^\/-\/stage\/(?<id>[^/]+)$/],
  ["GET", "stage-tarball", /^\/-\/stage\/(?<id>[^/]+)\/tarball$/],
  ["POST", "approve", /^\/-\/stage\/(?<id>[^/]+)\/approve$/],
  ["DELETE", "reject", /^\/-\/stage\/(?<id>[^/]+)$/],
  ["GET", "status", /^\/-\/package\/(?<name>.+)\/version\/(?<version>[^/]+)\/status$/],
  ["GET", "collaborators", /^\/-\/package\/(?<name>.+)\/collaborators$/],
];

/**
 * Stands in front of a registry, records what passes, and misbehaves on demand as a public registry does. It runs in
 * this process, so its clients must be started asynchronously. Seeding and reading through it go straight to the
 * registry, unrecorded.
 *
 * A `match` is a package name, a function of the request's record, or absent for everything.
 */
export async function startProxy(registry) {
  const upstream = loopbackUrl(registry);
  const requests = [];
  const hidden = new Map();
  const rules = { failures: [], drops: [], hides: [], answers: [] };
  const settings = {};
  const phases = { arrival: [], rights: [], secondFactor: [], effect: [] };
  const stoppers = [];

  async function answer(record, message) {
    const given = await firstReply([...phases.arrival, ...rules.answers], record, message);
    if (given) return given;
    const failure = take(rules.failures, record);
    if (failure) return json(failure.status, { error: "Try again later." }, failure.headers);
    if (settings.rejectCredentials && (message.headers.authorization || record.kind === "upload")) {
      return json(401, { error: "The token has expired." });
    }
    const refusal = await firstReply([...phases.rights, ...phases.secondFactor], record, message);
    if (refusal) return refusal;
    if (record.kind === "upload") return answerUpload(record, message);

    const reply = (await firstReply(phases.effect, record, message)) ?? (await forward(upstream, message));
    if (["stage", "approve", "reject"].includes(record.kind)) {
      record.accepted = reply.status < 300;
      record.dropped = record.accepted && Boolean(take(rules.drops, record));
    }
    if (settings.maxAge && record.kind === "document" && reply.status < 400) {
      reply.headers["cache-control"] = `public, max-age=${settings.maxAge}`;
    }
    return reply;
  }

  async function answerUpload(record, message) {
    if (settings.otp && record.otp !== settings.otp) {
      return json(401, { error: "You must provide a one-time pass." }, { "www-authenticate": "OTP" });
    }
    if (hidden.has(record.specifier)) {
      return json(409, { error: `Cannot publish over previously staged version "${record.version}".` });
    }
    const reply = (await firstReply(phases.effect, record, message)) ?? (await hideOrForward(record, message));
    record.accepted = reply.status < 300;
    record.dropped = Boolean(take(rules.drops, record));
    return reply;
  }

  function hideOrForward(record, message) {
    if (!take(rules.hides, record)) return forward(upstream, message);
    hidden.set(record.specifier, message);
    return json(200, { success: true });
  }

  const server = createServer({ keepAliveTimeout: 0 }, async (request, response) => {
    try {
      const { method, url, headers } = request;
      const message = { method, url, headers, body: await buffer(request) };
      const record = describe(message);
      requests.push(record);
      const reply = await answer(record, message);
      record.status = reply.status;
      if (record.dropped) response.destroy();
      else response.writeHead(reply.status, reply.headers).end(reply.body);
    } catch {
      response.destroy();
    }
  });

  const uploads = () => requests.filter(({ kind }) => kind === "upload");

  return {
    ...registry,
    url: await listen(server),
    requests,
    uploads,
    accepted: () => uploads().flatMap(({ accepted, specifier }) => (accepted ? [specifier] : [])),

    /** Answers the next `times` matching requests with `status`, without forwarding them. */
    fail(status, { times = 1, match, headers } = {}) {
      rules.failures.push({ status, times, match, headers });
    },

    /** Lets `handler` answer any request, by giving `[status, content, headers]` for its record. */
    answer(handler) {
      rules.answers.push(handler);
    },

    /**
     * For mocks of what the registry lacks: like `answer`, but at a fixed point, so that mocks can be set up in any
     * order, and `behave` leaves it. A request passes "arrival", the test's answers and failures, "rights",
     * "secondFactor" and "effect". The handler also gets the message that would be forwarded, and may change it.
     */
    intercept(phase, handler) {
      phases[phase].push(handler);
    },

    /** Sends `{ method, url, headers, body }` straight to the registry, unrecorded. */
    forward: (message) => forward(upstream, message),

    /** Has `stop` await `handler`. */
    onStop(handler) {
      stoppers.push(handler);
    },

    /**
     * Lets the next `times` matching uploads, stagings, approvals or rejections take effect, and cuts the connection
     * instead of answering.
     */
    dropAfterUpload({ times = 1, match } = {}) {
      rules.drops.push({ times, match });
    },

    /** Accepts matching uploads, but keeps them from the registry until they are revealed. */
    hide({ times = Infinity, match } = {}) {
      rules.hides.push({ times, match });
    },

    isHidden: (specifier) => hidden.has(specifier),

    /** Shows one hidden `name@version`; without one, shows all and hides no more. */
    async reveal(specifier) {
      if (!specifier) rules.hides = [];
      for (const key of specifier ? [specifier] : [...hidden.keys()]) {
        if (!hidden.has(key)) throw new Error(`${key} is not hidden.`);
        const { status, body } = await forward(upstream, hidden.get(key));
        hidden.delete(key);
        if (status >= 300) throw new Error(`The registry refused ${key}: ${body}`);
      }
    },

    cacheDocuments(seconds = 300) {
      settings.maxAge = seconds;
    },

    rejectCredentials(reject = true) {
      settings.rejectCredentials = reject;
    },

    /** Demands this one-time password of every upload; undefined ends that. */
    requireOtp(code) {
      settings.otp = code;
    },

    /** Ends failures, answers, drops, hiding, caching and demands. What is hidden stays so until it is revealed. */
    behave() {
      for (const key of Object.keys(rules)) rules[key] = [];
      for (const key of Object.keys(settings)) delete settings[key];
    },

    async stop() {
      const closed = once(server.close(), "close");
      server.closeAllConnections();
      await Promise.all([closed, ...stoppers.splice(0).map((handler) => handler())]);
    },
  };
}

async function firstReply(handlers, record, message) {
  for (const handler of handlers) {
    const reply = await handler(record, message);
    if (reply) return json(...reply);
  }
  return undefined;
}

/** Finds the first rule that applies to a request, and uses it up once. */
function take(rules, record) {
  const matches = (match) => (typeof match === "function" ? match(record) : !match || match === record.name);
  const rule = rules.find(({ times, match }) => times > 0 && matches(match));
  if (rule) rule.times--;
  return rule;
}

function describe({ method, url, headers, body }) {
  const path = decodeURIComponent(url.split("?")[0]);
  const query = Object.fromEntries(new URLSearchParams(url.split("?")[1]));
  const record = { method, path, query, headers, time: Date.now(), kind: "other" };
  if (path.startsWith("/-/")) return { ...record, ...describeRoute(record, body) };

  const name = /^\/((?:@[^/]+\/)?[^/]*)/.exec(path)[1];
  if (method === "GET" || method === "HEAD") {
    return { ...record, name, kind: path.endsWith(".tgz") ? "tarball" : "document" };
  }
  const document = method === "PUT" && JSON.parse(body);
  if (Object.values(document._attachments ?? {}).some(({ data }) => data)) {
    return { ...record, kind: "upload", ...describeUpload(name, document, headers) };
  }
  return { ...record, name, kind: document && path === `/${name}` ? "deprecate" : "other" };
}

function describeRoute({ method, path, headers }, body) {
  if (["PUT", "DELETE"].includes(method) && /^\/-\/package\/.+\/dist-tags\/[^/]+$/.test(path)) {
    return { kind: "dist-tag" };
  }
  const [, kind, pattern] = STAGE_ROUTES.find(([verb, , pattern]) => verb === method && pattern.test(path)) ?? [];
  if (!kind) return {};
  const parts = { ...pattern.exec(path).groups };
  if (kind === "stage") return { kind, ...describeUpload(parts.name, JSON.parse(body), headers) };
  return { kind, ...parts, ...(parts.version && { specifier: `${parts.name}@${parts.version}` }) };
}

function describeUpload(name, document, headers) {
  const [manifest] = Object.values(document.versions);
  const { version } = manifest;
  const [tag] = Object.keys(document["dist-tags"]);
  const specifier = `${name}@${version}`;
  return {
    name,
    version,
    specifier,
    tag,
    manifest,
    access: document.access ?? undefined,
    tarball: Buffer.from(Object.values(document._attachments)[0].data, "base64"),
    otp: headers["npm-otp"],
    accepted: false,
  };
}

/** The Host header passes unchanged: Verdaccio builds tarball URLs from it, so they lead back through the proxy. */
async function forward(upstream, { method, url, headers, body }) {
  const request = httpRequest(upstream, { method, path: url, headers, agent: false });
  const [response] = await once(request.end(body), "response");
  const { connection, ...rest } = response.headers;
  return { status: response.statusCode, headers: rest, body: await buffer(response) };
}

/** A Buffer goes as it is. */
function json(status, content, headers) {
  if (Buffer.isBuffer(content)) {
    return { status, headers: { "content-type": "application/octet-stream", ...headers }, body: content };
  }
  return { status, headers: { "content-type": "application/json", ...headers }, body: JSON.stringify(content) };
}
