import { HIDDEN, SHORTEST_SECRET, withoutSecrets } from "../text/hidden";
import type { Environment } from "./process";

const SECRET_NAME = /token|secret|passw|_auth($|ident)|(^|_)otp$|api_?key/i;

/** Each keeps its first group and hides the rest. */
const PATTERNS = [
  /((?:_authToken|_auth|_password|npmAuthToken|npmAuthIdent)["']?\s{0,3}[=:]\s{0,3}["']?)[^\s"']+/gi,
  /(--(?:otp|token|auth-token|password)[= ]["']?)[^\s$%"'<]+/g,
  /((?:TOKEN|SECRET|PASSWORD|API_?KEY|_OTP)=["']?)[^\s$%"'<]+/gi,
  /(\bBearer |\bauthorization: Basic )[\w.~+/=-]{8,}/gi,
  /(:\/\/)[^\s/@]{1,500}(?=@)/g,
  /()\b(?:npm|gh[pousr])_[A-Za-z\d]{36,}/g,
];

/**
 * Makes the function that hides the one-time password, the environment's secrets, the credentials that have been read
 * by the time of its call, and whatever looks like a token.
 */
export function redactor(env: Environment, otp?: string): (text: string) => string {
  // Output comes a line at a time, and so does a secret of several.
  const secrets = Object.entries(env)
    .flatMap(([name, value = ""]) => (SECRET_NAME.test(name) ? value.split(/[\r\n]/) : []))
    .filter((secret) => secret.length >= SHORTEST_SECRET);
  const longestFirst = [...secrets, ...(otp ? [otp] : [])].sort((a, b) => b.length - a.length);
  return (text) => {
    const known = longestFirst.reduce((rest, secret) => rest.replaceAll(secret, HIDDEN), withoutSecrets(text));
    return PATTERNS.reduce((rest, pattern) => rest.replace(pattern, `$1${HIDDEN}`), known);
  };
}
