// Runs a real Gitea on 127.0.0.1, with nothing that reaches out.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { remove, temporaryDirectory, writeTree } from "./files.mjs";
import { closedUrl } from "./loopback.mjs";
import { findProgram } from "./toolchains.mjs";

const NOBODY = { uid: 65534, gid: 65534 };
/** Ends its whole process group once its input closes, which it does at the latest when this process ends. */
const KEEPER = '"$@" >web.log 2>&1 & read -r _; kill -s KILL 0';
const POLL_MS = 100;
const MOST_POLLS = 1200;

/** The programs that a kind of forge needs and that are not installed, for `skipIfMissing`. */
export function missingForge(kind) {
  return kind === "gitea" && !findProgram("gitea", 1) ? ["gitea"] : [];
}

/** Gives `{ url, repositories, token, stop }`. The token is that of "owner", who administers the server. */
export async function startGiteaServer() {
  const directory = temporaryDirectory("gitea");
  const url = await closedUrl();
  writeTree(directory, { "app.ini": settings(directory, url) });

  // Gitea refuses to run as root, and another user may be unable to reach root's toolchains.
  const user = process.getuid() === 0 ? NOBODY : undefined;
  const installed = findProgram("gitea", 1).commands.gitea;
  const program = user ? join(directory, "gitea") : installed;
  if (user) {
    copyFileSync(installed, program);
    for (const path of [directory, join(directory, "app.ini")]) chownSync(path, user.uid, user.gid);
  }
  const env = { PATH: "/usr/local/bin:/usr/bin:/bin", HOME: directory, USER: "gitea" };
  const options = { ...user, cwd: directory, env };
  const common = ["--work-path", directory, "--config", join(directory, "app.ini")];
  const gitea = async (line) => (await promisify(execFile)(program, [...common, ...line.split(" ")], options)).stdout;

  let keeper;
  async function stop() {
    if (keeper?.exitCode === null && keeper.signalCode === null) {
      keeper.stdin.end();
      await once(keeper, "exit");
    }
    remove(directory);
  }

  try {
    await gitea("migrate");
    await gitea("admin user create --admin --username owner --email owner@example.invalid --password owner-password");
    const token = (await gitea("admin user generate-access-token --username owner --scopes all --raw")).trim();
    const stdio = ["pipe", "ignore", "ignore"];
    keeper = spawn("sh", ["-c", KEEPER, "sh", program, ...common, "web"], { ...options, detached: true, stdio });
    await until(
      async () => (await fetch(`${url}api/healthz`).catch(() => undefined))?.ok,
      () => `Gitea did not start:\n${readFileSync(join(directory, "web.log"), "utf8")}`,
    );
    return { url, repositories: join(directory, "repositories"), token, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

/** Gitea does much of its work in queues. The limit only ends a hang. */
export async function until(isDone, describeFailure) {
  for (let polls = 0; !(await isDone()); polls++) {
    if (polls === MOST_POLLS) throw new Error(describeFailure());
    await sleep(POLL_MS);
  }
}

function settings(directory, url) {
  return `[server]
HTTP_ADDR = 127.0.0.1
HTTP_PORT = ${new URL(url).port}
ROOT_URL = ${url}
DISABLE_SSH = true
OFFLINE_MODE = true
[database]
DB_TYPE = sqlite3
SQLITE_JOURNAL_MODE = WAL
SQLITE_TIMEOUT = 30000
[repository]
ROOT = ${join(directory, "repositories")}
[api]
MAX_RESPONSE_ITEMS = 3
[security]
INSTALL_LOCK = true
DISABLE_WEBHOOKS = true
[log]
LEVEL = Error
[queue]
TYPE = channel
[cron.update_checker]
ENABLED = false
[actions]
ENABLED = false
[mirror]
ENABLED = false
`;
}
