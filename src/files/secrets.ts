import { posix } from "node:path";

/** By convention these hold the names of variables, and no real values. */
const TEMPLATE = /\.(example|sample|template|tmpl|dist|defaults?|schema)$/i;
/** `.env` and `.env.production`, but not a script such as `.env.js`. */
const ENV_FILE = /^\.env(\.(?!([cm]?[jt]sx?|md|map)$)[\w-]+)*$/i;
const KEY_FILE = /^id_(rsa|dsa|ecdsa|ed25519)(_sk)?$|\.(p12|pfx)$|^(\.netrc|\.git-credentials)$/i;
const SETTINGS_FILE = /^(\.npmrc|\.yarnrc\.yml)$/;
const WRITTEN_TOKEN = /(_authToken|_auth|_password|npmAuthToken|npmAuthIdent)["']?\s*[=:]\s*["']?(?!\$)[^\s"']/;
/** The header alone stands in any code that parses keys, so some of a key must follow it. */
const PRIVATE_KEY =
  /-----BEGIN [A-Z ]{0,20}PRIVATE KEY( BLOCK)?-----(\s|\\[rn]|[\w-]+: [^\n]*\n){1,20}[A-Za-z\d+/]{40}/;

/** Why a file looks like a secret, if it does. */
export function secretIn(path: string, content: Buffer): string | undefined {
  const name = posix.basename(path);
  if (ENV_FILE.test(name) && !TEMPLATE.test(name)) return "a file of environment variables";
  if (KEY_FILE.test(name)) return "a key or a login";
  if (SETTINGS_FILE.test(name) && WRITTEN_TOKEN.test(content.toString())) return "a registry token";
  return content.includes("PRIVATE KEY") && PRIVATE_KEY.test(content.toString("latin1")) ? "a private key" : undefined;
}
