// Stores all that a stopped run has left, and rebuilds it in another sandbox. The journal holds the ids of commits and the
// hashes of files and tarballs, so each of those comes back byte for byte.
import assert from "node:assert/strict";
import { isUtf8 } from "node:buffer";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { TOKEN } from "../../support/environment.mjs";
import { PROJECT, remove, writeTree } from "../../support/files.mjs";
import { remoteOf } from "../../support/repository.mjs";

const JOURNAL = ".propagate/journal.jsonl";
const SANDBOX = "<sandbox>";
const headers = { authorization: `Bearer ${TOKEN}`, "content-type": "application/json" };

const directoryOf = (name) => join(PROJECT, "test", "journal", "format-2", "runs", name);

export async function storeRun(name, sandbox, { repositories, packages }) {
  const { [JOURNAL]: journal, ...files } = filesIn(sandbox);
  const state = {
    files,
    repositories: Object.fromEntries(repositories.map((directory) => [directory, repositoryIn(sandbox, directory)])),
    uploads: (await Promise.all(packages.map((pkg) => uploadsOf(sandbox.registry, pkg)))).flat(),
  };
  assert.doesNotMatch(journal + JSON.stringify(state), /127\.0\.0\.1|propagate-sandbox/, "The run names this machine.");
  remove(directoryOf(name));
  writeTree(directoryOf(name), { "journal.jsonl": journal, "state.json": state });
}

/** `registry` is the one behind the sandbox's proxy, which is to see only the uploads that come later. */
export async function rebuildRun(name, sandbox, registry) {
  const stored = (file) => readFileSync(join(directoryOf(name), file), "utf8");
  const { files, repositories, uploads } = JSON.parse(stored("state.json"));
  for (const [path, content] of Object.entries({ ...files, [JOURNAL]: stored("journal.jsonl") })) {
    const isText = typeof content === "string";
    sandbox.write({
      [path]: isText ? content.replaceAll(SANDBOX, sandbox.directory) : Buffer.from(content.base64, "base64"),
    });
  }
  for (const [directory, repository] of Object.entries(repositories)) rebuildRepository(sandbox, directory, repository);
  for (const upload of uploads) await uploadAgain(registry, upload);
}

function filesIn(sandbox) {
  const entries = Object.entries(sandbox.snapshot(".", { ignore: [".git", "logs", "locks"] }));
  const files = entries.filter(([, entry]) => entry !== "directory");
  return Object.fromEntries(
    files.map(([path]) => {
      const bytes = readFileSync(sandbox.path(path));
      const text = isUtf8(bytes) ? bytes.toString().replaceAll(sandbox.directory, SANDBOX) : undefined;
      return [path, text ?? { base64: bytes.toString("base64") }];
    }),
  );
}

function git(sandbox, cwd, args, input) {
  return execFileSync("git", args, { cwd: sandbox.path(cwd), env: sandbox.env, input, encoding: "utf8" });
}

function repositoryIn(sandbox, directory) {
  return {
    head: sandbox.git(directory, "rev-parse", "HEAD"),
    local: git(sandbox, directory, ["fast-export", "--all"]),
    remote: git(sandbox, remoteOf(sandbox, directory), ["fast-export", "--all"]),
    staged: git(sandbox, directory, ["diff", "--cached", "--binary"]),
  };
}

function rebuildRepository(sandbox, directory, { head, local, remote, staged }) {
  const bare = remoteOf(sandbox, directory);
  sandbox.git(directory, "init", "--quiet", "--bare", bare);
  git(sandbox, bare, ["fast-import", "--quiet"], remote);
  sandbox.git(directory, "init", "--quiet");
  git(sandbox, directory, ["fast-import", "--quiet"], local);
  sandbox.git(directory, "remote", "add", "origin", bare);
  sandbox.git(directory, "branch", "--quiet", "--set-upstream-to=origin/main");
  sandbox.git(directory, "reset", "--quiet");
  if (staged) git(sandbox, directory, ["apply", "--cached"], staged);
  assert.equal(sandbox.git(directory, "rev-parse", "HEAD"), head);
}

async function uploadsOf(registry, name) {
  const document = await registry.document(name);
  return Promise.all(
    Object.values(document.versions).map(async ({ dist, ...manifest }) => {
      const response = await fetch(dist.tarball, { headers });
      const kept = Object.entries(manifest).filter(([key]) => !key.startsWith("_"));
      return {
        manifest: Object.fromEntries(kept),
        dist: { integrity: dist.integrity, shasum: dist.shasum },
        tag: Object.entries(document["dist-tags"]).find(([, version]) => version === manifest.version)?.[0] ?? "latest",
        base64: Buffer.from(await response.arrayBuffer()).toString("base64"),
      };
    }),
  );
}

async function uploadAgain({ url }, { manifest, dist, tag, base64 }) {
  const { name, version } = manifest;
  const file = `${name}-${version}.tgz`;
  const body = JSON.stringify({
    name,
    "dist-tags": { [tag]: version },
    versions: { [version]: { ...manifest, dist: { ...dist, tarball: `${url}${name}/-/${file}` } } },
    _attachments: { [file]: { data: base64, length: Buffer.byteLength(base64, "base64") } },
  });
  const response = await fetch(url + name, { method: "PUT", headers, body });
  assert(response.ok, await response.text());
}
