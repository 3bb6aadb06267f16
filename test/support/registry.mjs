import { fork } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { changeAccess, readAccess, resetAccess } from "./access.mjs";
import { TOKEN } from "./environment.mjs";
import { PROJECT, remove, temporaryDirectory } from "./files.mjs";
import { compileCache } from "./scratch.mjs";
import { tarball } from "./tarball.mjs";

/** Old enough for any release-age gate, such as the one that Yarn 4 has by default. */
const LONG_AGO = "2020-01-01T00:00:00.000Z";

const authorization = `Bearer ${TOKEN}`;

/**
 * Starts an empty Verdaccio on 127.0.0.1, with no uplinks. It ends with this process at the latest.
 * Writing, whoami and reading a private package take credentials that it knows: TOKEN, and those that are added.
 *
 * `node` and `installedIn` choose another Verdaccio than the project's, and `flags` switches on its experiments.
 */
export async function startRegistry({ node = process.execPath, installedIn = PROJECT, flags = {} } = {}) {
  const storage = temporaryDirectory("registry");
  resetAccess(storage);
  const child = fork(new URL("verdaccio.mjs", import.meta.url), [storage, installedIn, JSON.stringify(flags)], {
    env: { HOME: storage, ...compileCache() },
    execPath: node,
    execArgv: [],
    // Out of reach of Ctrl-C, so that it outlives the clients that are still stopping.
    detached: true,
    stdio: ["ignore", "ignore", "inherit", "ipc"],
  });
  const exited = once(child, "exit").then(() => remove(storage));
  const [url] = (await Promise.race([once(child, "message"), exited])) ?? [];
  if (!url) throw new Error("Verdaccio ended before it listened.");

  /** The package document, or undefined for a name that was never published. */
  async function document(name) {
    const response = await fetch(url + encodeName(name), { headers: { authorization } });
    if (response.status === 404) return undefined;
    if (!response.ok) throw new Error(`Reading ${name} failed: ${response.status} ${await response.text()}`);
    return response.json();
  }

  function addUser(header, username) {
    changeAccess(storage, ({ users }) => Object.assign(users, { [header]: username }));
  }

  return {
    url,
    document,
    versions: async (name) => Object.keys((await document(name))?.versions ?? {}),
    manifest: async (name, version) => (await document(name))?.versions[version],
    tags: async (name) => (await document(name))?.["dist-tags"] ?? {},

    /** Publishes a version that holds the manifest and `tree`, dated long ago unless it is `fresh`. */
    async seed(manifest, { tree, tag, fresh = false } = {}) {
      const response = await fetch(url + encodeName(manifest.name), {
        method: "PUT",
        headers: { authorization, "content-type": "application/json" },
        body: JSON.stringify(publishBody(url, manifest, { tree, tag })),
      });
      const reply = await response.text();
      if (!response.ok) throw new Error(`Seeding ${manifest.name}@${manifest.version} failed: ${reply}`);
      if (!fresh) backdate(storage, manifest);
    },

    addToken: (token, username = "tester") => addUser(`Bearer ${token}`, username),
    addLogin: (username, password) => addUser(`Basic ${btoa(`${username}:${password}`)}`, username),
    /** The name behind an Authorization header, or undefined. */
    userOf: (header) => readAccess(storage).users[header],
    makePrivate: (name) => changeAccess(storage, ({ restricted }) => restricted.push(name)),

    /** Forgets every package, and all credentials but TOKEN. */
    reset() {
      resetAccess(storage);
      for (const entry of readdirSync(storage, { withFileTypes: true })) {
        if (entry.isDirectory()) remove(join(storage, entry.name));
      }
    },

    async stop() {
      child.kill("SIGKILL");
      await exited;
    },
  };
}

export function encodeName(name) {
  return name.replace("/", "%2f");
}

/** What a client sends to publish a version that holds the manifest and `tree`. */
export function publishBody(url, manifest, { tree = { "index.js": "" }, tag = "latest" } = {}) {
  const bytes = tarball({ ...tree, "package.json": manifest });
  const { name, version } = manifest;
  const file = `${name}-${version}.tgz`;
  const dist = {
    tarball: `${url}${name}/-/${file}`,
    shasum: createHash("sha1").update(bytes).digest("hex"),
    integrity: `sha512-${createHash("sha512").update(bytes).digest("base64")}`,
  };
  return {
    _id: name,
    name,
    "dist-tags": { [tag]: version },
    versions: { [version]: { ...manifest, _id: `${name}@${version}`, dist } },
    _attachments: {
      [file]: { content_type: "application/octet-stream", data: bytes.toString("base64"), length: bytes.length },
    },
  };
}

/** Verdaccio stamps an upload with the present time, whatever the upload says, but rereads its storage each time. */
function backdate(storage, { name, version }) {
  const file = join(storage, name, "package.json");
  const stored = JSON.parse(readFileSync(file, "utf8"));
  stored.time[version] = LONG_AGO;
  writeFileSync(file, JSON.stringify(stored));
}
