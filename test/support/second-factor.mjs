import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { listen } from "./loopback.mjs";

const GUARDED = ["upload", "dist-tag", "deprecate", "approve", "reject"];
const DONE_PATH = "/-/v1/done";

/**
 * Has the proxy demand a second factor for every write but staging, as the public registry does.
 *
 * - `code`: the code to type, or a function that gives the present one. Without it, the factor is a passkey, and a
 *   client that asks for the browser gets a challenge.
 * - `servesOnce`: a challenge's token is refused at its second use.
 * - `touchesItself`: a challenge is confirmed at its second poll, so that it is open for a while, as with a person.
 * - `retryAfter`: the seconds between polls.
 *
 * The counts in the result are getters, so read them late.
 */
export function requireSecondFactor(proxy, options = {}) {
  const { code, servesOnce = false, touchesItself = false, retryAfter = 0.05 } = options;
  const challenges = new Map();
  const serving = new Set();
  const tokens = [];
  const websiteRequests = [];
  const website = createServer(visit);
  let websiteUrl;
  let refusals = 0;
  let clock = 0;

  async function guard({ kind, headers, trusted }) {
    // A trusted publisher has no second factor, and a stranger is turned away by the registry itself.
    if (!GUARDED.includes(kind) || trusted || !proxy.userOf(headers.authorization)) return undefined;
    const given = headers["npm-otp"];
    if (given) {
      if (serves(given)) return undefined;
      refusals++;
      return demand();
    }
    const wantsBrowser = headers["npm-auth-type"] === "web" && headers["npm-command"];
    return demand(wantsBrowser && !code ? await openChallenge() : {});
  }

  function serves(given) {
    if (code) return given === (typeof code === "function" ? code() : code);
    return servesOnce ? serving.delete(given) : serving.has(given);
  }

  async function openChallenge() {
    websiteUrl ??= listen(website);
    const id = randomUUID();
    challenges.set(id, { confirmed: false });
    return { authUrl: `${await websiteUrl}auth/cli/${id}`, doneUrl: `${proxy.url}${DONE_PATH.slice(1)}?authId=${id}` };
  }

  function poll({ method, path, query }) {
    if (path !== DONE_PATH || !["GET", "PUT"].includes(method)) return undefined;
    const challenge = challenges.get(query.authId);
    if (!challenge) return [404, { message: "There is no such challenge." }];
    if (touchesItself && challenge.firstPoll) confirm(challenge);
    if (!challenge.confirmed) {
      challenge.lastOpen = ++clock;
      challenge.firstPoll ??= clock;
      return [202, {}, { "retry-after": String(retryAfter) }];
    }
    if (!challenge.token) {
      challenge.token = `second-factor-${randomUUID()}`;
      tokens.push(challenge.token);
      serving.add(challenge.token);
    }
    return [200, { token: challenge.token }];
  }

  function confirm(challenge) {
    if (!challenge.confirmed) Object.assign(challenge, { confirmed: true, lastOpen: ++clock });
  }

  const challengeAt = (url) => challenges.get(url.split("/").at(-1));

  function visit({ method, url, headers }, response) {
    websiteRequests.push(headers);
    const challenge = method === "GET" && challengeAt(url);
    if (challenge) confirm(challenge);
    response.writeHead(challenge ? 200 : 404).end(challenge ? "You may close this page." : "Not found.");
  }

  proxy.intercept("secondFactor", (record) => poll(record) ?? guard(record));
  proxy.onStop(async () => {
    if (!(await websiteUrl)) return;
    const closed = once(website.close(), "close");
    website.closeAllConnections();
    await closed;
  });

  return {
    tokens,
    websiteRequests,
    get touches() {
      return [...challenges.values()].filter(({ confirmed }) => confirmed).length;
    },
    get refusals() {
      return refusals;
    },
    /** A challenge is open from its first poll to its touch or its last poll, so one that a killed run left is not. */
    get mostOpen() {
      const polled = [...challenges.values()].filter(({ firstPoll }) => firstPoll);
      const openAt = (time) => polled.filter(({ firstPoll, lastOpen }) => firstPoll <= time && time <= lastOpen).length;
      return Math.max(0, ...polled.map(({ firstPoll }) => openAt(firstPoll)));
    },

    /** Confirms the challenge with this `authUrl`, without a request to the website. */
    touch(url) {
      const challenge = challengeAt(url);
      if (!challenge) throw new Error(`No challenge has the address ${url}.`);
      confirm(challenge);
    },

    /** Refuses every token that has been handed out so far. */
    expire: () => serving.clear(),
  };
}

function demand(addresses) {
  const message = "You must provide a one-time pass.";
  return [401, { error: message, message, ...addresses }, { "www-authenticate": "OTP" }];
}
