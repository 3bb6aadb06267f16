import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { writeTree } from "./files.mjs";
import { closedUrl, loopbackUrl } from "./loopback.mjs";
import { installPrograms } from "./programs.mjs";
import { compileCache } from "./scratch.mjs";

export const TOKEN = "sandbox-secret-token";

/**
 * Writes a home under `directory` and returns an environment that inherits nothing. Changing HOME alone would not
 * do: `npm run` exports the paths of the real user's configuration.
 *
 * The registry is set in files, not variables, so that a project's own settings win as they do for a user.
 */
export async function createEnvironment(directory, registry, toolchain) {
  const url = loopbackUrl(registry);
  const home = join(directory, "home");
  const tmp = join(directory, "tmp");
  const deadEnd = await closedUrl();
  mkdirSync(tmp);
  writeTree(home, settings(home, url, deadEnd));
  return {
    PATH: installPrograms(join(directory, "bin"), toolchain),
    HOME: home,
    TMPDIR: tmp,
    XDG_CONFIG_HOME: join(home, ".config"),
    npm_config_userconfig: join(home, ".npmrc"),
    npm_config_globalconfig: join(home, "global.npmrc"),
    npm_config_cache: join(home, ".npm"),
    GIT_CONFIG_NOSYSTEM: "1",
    GIT_CEILING_DIRECTORIES: directory,
    GIT_TERMINAL_PROMPT: "0",
    GIT_ALLOW_PROTOCOL: "file",
    DO_NOT_TRACK: "1",
    ...compileCache(),
    // A client that misses its settings and turns to a default registry gets no further than this closed port.
    HTTP_PROXY: deadEnd,
    HTTPS_PROXY: deadEnd,
    NO_PROXY: "127.0.0.1",
  };
}

function settings(home, url, deadEnd) {
  const lines = (...all) => `${all.join("\n")}\n`;
  const npmrc = lines(`registry=${url}`, `${url.replace("http:", "")}:_authToken=${TOKEN}`);
  return {
    ".npmrc": npmrc,
    // Bun looks here instead of in HOME once XDG_CONFIG_HOME is set.
    ".config/.npmrc": npmrc,
    "global.npmrc": lines(
      `registry=${url}`,
      "audit=false",
      "fund=false",
      "update-notifier=false",
      "fetch-retry-mintimeout=50",
      "fetch-retry-maxtimeout=200",
    ),
    ".config/pnpm/rc": lines(`registry=${url}`, "update-notifier=false", "manage-package-manager-versions=false"),
    // From version 11, pnpm reads only registries and credentials from an .npmrc, and the rest from here.
    ".config/pnpm/config.yaml": lines(
      "updateNotifier: false",
      "pmOnFail: ignore",
      "fetchRetryMintimeout: 50",
      "fetchRetryMaxtimeout: 200",
    ),
    ".yarnrc": lines(
      `registry "${url}"`,
      "disable-self-update-check true",
      `cache-folder "${join(home, "yarn1-cache")}"`,
    ),
    ".yarnrc.yml": lines(
      `npmRegistryServer: "${url}"`,
      `npmAuthToken: "${TOKEN}"`,
      'unsafeHttpWhitelist: ["127.0.0.1"]',
      `httpsProxy: "${deadEnd}"`,
      "enableTelemetry: false",
    ),
    ".gitconfig": lines(
      "[user]",
      "name = Tester",
      "email = tester@example.invalid",
      "[init]",
      "defaultBranch = main",
      // No sample hooks to copy and to remove, and no housekeeping process after each commit and push.
      `templateDir = "${join(home, ".git-template")}"`,
      "[maintenance]",
      "auto = false",
      "[receive]",
      "autoGc = false",
    ),
    ".git-template/hooks/.keep": "",
    ".git-template/info/exclude": "",
  };
}
