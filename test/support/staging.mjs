// Staged publishing and the scan of new versions, as on the public registry. A version stays here until it may be
// installed, and is then published to the registry behind the proxy.
import { createHash, randomUUID } from "node:crypto";
import { TOKEN } from "./environment.mjs";
import { encodeName, publishBody } from "./registry.mjs";

/** The version that the first stage of a new package leaves in public. */
export const PLACEHOLDER = "0.0.0-stage";

const MOST_PER_PAGE = 100;
const TICK_MS = 10;
const authorization = `Bearer ${TOKEN}`;

const DEFAULTS = {
  /** How long a scan takes. Infinity is for ever. */
  scanMs: () => 0,
  /** From an approval until the version can be installed. */
  showMs: () => 0,
  /** Whether a scan ends in `blocked`. */
  blocks: () => false,
  hasStatus: true,
  /** Whether a writer may approve and reject. */
  mayApprove: () => true,
  writers: () => ["tester"],
  /** Refuses every direct publish. */
  stageOnly: false,
  /** A trusted publisher's token. It stages, publishes and asks for a status, without a second factor. */
  trustedToken: undefined,
  /** Whether that token may also move dist-tags. */
  trustedMovesTags: false,
  /** Whether a direct publish is scanned too, and hidden meanwhile. */
  scansUploads: false,
};

/**
 * Gives the proxy the routes for stages, a version's status and collaborators. The functions among the options take a
 * package's name. A change to the result's `options` also holds for scans and delays that are under way.
 *
 * What goes wrong where no caller waits, such as in a handler of `onApproval`, is thrown by `proxy.stop()`.
 */
export function mockStaging(proxy, given = {}) {
  const options = { ...DEFAULTS, ...given };
  const log = [];
  const approvalHandlers = [];
  const errors = [];
  /** By specifier, oldest first. A `state` is a status, or "approved" and then "showing" on the way to "published". */
  const versions = new Map();
  const queues = new Map();
  let ticker;
  let stopped = false;

  const isPresent = ({ item, state }) => item && ["validating", "staged", "blocked"].includes(state);
  const present = () => [...versions.values()].filter(isPresent);
  const withId = (id) => present().find(({ item }) => item.id === id);
  const isWriter = (user, name) => options.writers(name).includes(user);

  function enter(entry, state, event) {
    Object.assign(entry, { state, since: Date.now() });
    if (event) log.push({ event, specifier: entry.specifier });
  }

  /** One change to a package at a time, so that a number is taken once and dist-tags move in the order of approval. */
  function inTurn(name, change) {
    const result = Promise.resolve(queues.get(name)).then(change);
    queues.set(name, Promise.allSettled([result]));
    return result;
  }

  /** Ends the scans and delays that are due. It polls, as their lengths may change while they run. */
  function advance() {
    clearTimeout(ticker);
    if (stopped) return;
    for (const entry of versions.values()) {
      const hasWaited = (delayOf) => Date.now() - entry.since >= delayOf(entry.name);
      if (entry.state === "validating" && hasWaited(options.scanMs)) {
        if (options.blocks(entry.name)) enter(entry, "blocked", "blocked");
        else if (entry.item) enter(entry, "staged");
        else show(entry);
      } else if (entry.state === "approved" && hasWaited(options.showMs)) {
        show(entry);
      }
    }
    if ([...versions.values()].some(({ state }) => state === "validating" || state === "approved")) {
      ticker = setTimeout(advance, TICK_MS).unref();
    }
  }

  function show(entry) {
    enter(entry, "showing");
    inTurn(entry.name, async () => {
      const headers = { authorization, "content-type": "application/json" };
      const url = `/${encodeName(entry.name)}`;
      const { status, body } = await proxy.forward({ method: "PUT", url, headers, body: entry.body });
      if (status >= 300) throw new Error(`The registry refused ${entry.specifier}: ${body}`);
      enter(entry, "published", "shown");
    }).catch((error) => errors.push(error));
  }

  async function statusOf({ name, version, specifier }) {
    const state = versions.get(specifier)?.state;
    if (state === "approved" || state === "showing") return "published";
    if (state && state !== "deleted") return state;
    if (proxy.isHidden(specifier)) return "validating";
    return (await proxy.versions(name)).includes(version) ? "published" : state;
  }

  const isTaken = async (upload) => ![undefined, "deleted"].includes(await statusOf(upload));

  /** Starts the scan of an upload, which is a stage if it has an `item`. False if its number is taken. */
  async function receive(upload, body, item) {
    const { name, specifier, tarball } = upload;
    const received = await inTurn(name, async () => {
      if (await isTaken(upload)) return false;
      if (item && !(await proxy.document(name))) await proxy.seed({ name, version: PLACEHOLDER }, { fresh: true });
      const entry = { name, specifier, tarball, body, item };
      versions.delete(specifier);
      versions.set(specifier, entry);
      enter(entry, "validating", item && "staged");
      advance();
      return true;
    });
    await queues.get(name);
    return received;
  }

  /** False if the stage went, or is not ready. */
  async function approve(entry) {
    if (entry.state !== "staged") return false;
    for (const handler of approvalHandlers) {
      try {
        await handler(entry.specifier);
      } catch (error) {
        errors.push(error);
      }
    }
    if (entry.state !== "staged") return false;
    enter(entry, "approved", "approved");
    advance();
    await queues.get(entry.name);
    return true;
  }

  const reject = (entry) => enter(entry, "deleted", "rejected");

  /** Completes the record, so that a test's rules can match an approval by its package. */
  async function arrive(record) {
    advance();
    const entry = record.id && [...versions.values()].find(({ item }) => item?.id === record.id);
    if (entry) Object.assign(record, { name: entry.name, version: entry.item.version, specifier: entry.specifier });
    if (record.kind === "dist-tag") [, record.name] = /^\/-\/package\/(.+)\/dist-tags\//.exec(record.path);
    await queues.get(record.name);
  }

  function checkRights(record, message) {
    const { kind, name, id, headers } = record;
    if (!routes[kind]) return undefined;
    if (kind === "status" && !options.hasStatus) return NOT_FOUND;
    if (options.trustedToken && headers.authorization === `Bearer ${options.trustedToken}`) {
      const allowed = ["stage", "upload", "status", ...(options.trustedMovesTags ? ["dist-tag"] : [])];
      if (!allowed.includes(kind)) return refuse(403, "A trusted publisher may not do this.");
      record.trusted = true;
      // The registry behind the proxy need not know this token.
      message.headers = { ...headers, authorization };
    } else {
      record.user = proxy.userOf(headers.authorization);
      if (!record.user) return refuse(401, "You must be logged in.");
      if (kind === "stage-list" || kind === "collaborators") return undefined;
      if (id && !withId(id)) return NOT_FOUND;
      if (!isWriter(record.user, name)) {
        return kind === "status" ? NOT_FOUND : refuse(403, `You may not publish ${name}.`);
      }
    }
    if ((kind === "approve" || kind === "reject") && !options.mayApprove(name)) {
      return refuse(403, `You may not ${kind} versions of ${name}.`);
    }
    if (kind === "upload" && options.stageOnly) {
      return [403, { code: "E_STAGE_REQUIRED", message: "E_STAGE_REQUIRED: this token can only stage a version." }];
    }
    return undefined;
  }

  const onStage = (route) => (record) => (withId(record.id) ? route(withId(record.id)) : NOT_FOUND);

  /** By the kind of request. One that gives nothing leaves the request to the registry. */
  const routes = {
    async stage(record, { body }) {
      const item = createItem(record, record.trusted ? AUTOMATION : { actor: record.user, actorType: "user" });
      return (await receive(record, body, item)) ? [201, { stageId: item.id }] : taken(record);
    },

    async upload(record, { body }) {
      if (options.scansUploads) return (await receive(record, body)) ? [200, { success: true }] : taken(record);
      return versions.has(record.specifier) && (await isTaken(record)) ? taken(record) : undefined;
    },

    "stage-list"({ query, user }) {
      const page = Number(query.page ?? 0);
      const perPage = Number(query.perPage ?? 10);
      if (![page, perPage].every(Number.isInteger) || page < 0 || perPage < 1 || perPage > MOST_PER_PAGE) {
        return refuse(400, `page counts from 0, and perPage is from 1 to ${MOST_PER_PAGE}.`);
      }
      const items = present()
        .filter(({ name }) => isWriter(user, name) && (!query.package || name === query.package))
        .map(({ item }) => item)
        .reverse();
      return [200, { items: items.slice(page * perPage, (page + 1) * perPage), total: items.length }];
    },

    "stage-view": onStage(({ item }) => [200, item]),
    "stage-tarball": onStage(({ tarball }) => [200, tarball]),

    // The scan is looked at after the second factor, so an approval that comes too early costs a touch.
    approve: onStage(async (entry) => {
      if (await approve(entry)) return [201, { message: `${entry.specifier} is approved.` }];
      return isPresent(entry) ? refuse(409, `${entry.specifier} has not passed its scan.`) : NOT_FOUND;
    }),

    reject: onStage((entry) => {
      reject(entry);
      return [204];
    }),

    async status(record) {
      const status = await statusOf(record);
      return status ? [200, { status }] : NOT_FOUND;
    },

    async collaborators({ name }) {
      if (!(await proxy.document(name))) return NOT_FOUND;
      return [200, Object.fromEntries(options.writers(name).map((user) => [user, "write"]))];
    },

    deprecate({ name }) {
      const scanned = [...versions.values()].find((entry) => entry.name === name && entry.state === "validating");
      return scanned && refuse(409, `${name} cannot be changed while ${scanned.specifier} is being scanned.`);
    },

    "dist-tag": () => undefined,
  };

  const answer = (record, message) => routes[record.kind]?.(record, message);

  function findStage(specifier) {
    advance();
    const entry = present().find((entry) => entry.specifier === specifier);
    if (!entry) throw new Error(`${specifier} is not staged.`);
    return entry;
  }

  proxy.intercept("arrival", arrive);
  proxy.intercept("rights", withErrorField(checkRights));
  proxy.intercept("effect", withErrorField(answer));
  proxy.onStop(async () => {
    stopped = true;
    clearTimeout(ticker);
    await Promise.all(queues.values());
    if (errors.length > 0) throw errors[0];
  });

  return {
    options,
    log,
    /** The items that await a decision, oldest first. */
    stages: () => present().map(({ item }) => item),

    /** Stages a version that holds the manifest and `tree`, as CI would have, and gives its item. */
    async stage(manifest, { tree, tag = "latest", actor = AUTOMATION.actor } = {}) {
      const { name, version } = manifest;
      const document = publishBody(proxy.url, manifest, { tree, tag });
      const tarball = Buffer.from(Object.values(document._attachments)[0].data, "base64");
      const upload = { name, version, specifier: `${name}@${version}`, tag, tarball };
      const item = createItem(upload, { ...AUTOMATION, actor });
      if (!(await receive(upload, JSON.stringify(document), item))) throw new Error(`${upload.specifier} is taken.`);
      return item;
    },

    /** As a person on the website, whatever `mayApprove` says. */
    async approve(specifier) {
      if (!(await approve(findStage(specifier)))) throw new Error(`${specifier} has not passed its scan.`);
    },

    reject: (specifier) => reject(findStage(specifier)),

    /** Awaits `handler(specifier)` just before each approval takes effect. */
    onApproval(handler) {
      approvalHandlers.push(handler);
    },
  };
}

const AUTOMATION = { actor: "ci", actorType: "trusted automation" };
const NOT_FOUND = refuse(404, "Not found.");

/** npm prints only a refusal's `error`, so the writes that every registry has carry it beside `message`. */
function withErrorField(handler) {
  return async (record, message) => {
    const reply = await handler(record, message);
    if (!reply || reply[0] < 400 || !["upload", "dist-tag", "deprecate"].includes(record.kind)) return reply;
    const [status, content] = reply;
    return [status, { ...content, error: content.message }];
  };
}

function createItem({ name, version, tag, access, tarball }, { actor, actorType }) {
  return {
    id: randomUUID(),
    packageName: name,
    version,
    tag,
    createdAt: new Date().toISOString(),
    actor,
    actorType,
    access: access ?? "public",
    shasum: createHash("sha1").update(tarball).digest("hex"),
  };
}

function taken({ version }) {
  return refuse(409, `Cannot publish over previously staged or published version "${version}".`);
}

function refuse(status, message) {
  return [status, { message }];
}
