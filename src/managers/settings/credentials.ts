// A manager or a registry may repeat any credential in the settings, also one that Propagate itself never sends.
import { unescape as decode } from "node:querystring";
import { isObject } from "../../files/json";
import { hideFromNowOn } from "../../text/hidden";

/** A longer user name is a token, as some registries take one in that place. */
const LONGEST_USER = 19;

/** Has every credential in these settings hidden, at any depth and by any manager's name for it. Gives them back. */
export function hidingCredentials<T>(settings: T): T {
  if (!isObject(settings)) return settings;
  for (const [key, value] of Object.entries(settings)) {
    if (typeof value !== "string") hidingCredentials(value);
    else if (isUnfilled(value)) continue;
    else if (/(^|:)(_authToken|token)$|^npmAuthToken$/i.test(key)) hideFromNowOn(value);
    else if (/(^|:)_auth$|^npmAuthIdent$/i.test(key)) hideLogin(value);
    else if (/(^|:)_?password$/i.test(key)) {
      // Only npm's `_password` is in base 64.
      const password = key.endsWith("_password") ? Buffer.from(value, "base64").toString() : value;
      const user = settings[key.replace(/_?password$/i, "username")];
      hideFromNowOn(value);
      hideFromNowOn(password);
      if (typeof user === "string") hideLogin(`${user}:${password}`);
    } else if (/^https?:\/\/[^/]*@/i.test(value) && URL.canParse(value)) {
      const { username, password } = new URL(value);
      hideLogin(`${decode(username)}:${decode(password)}`);
    }
  }
  return settings;
}

/** Takes `user:password`, or the same in base 64. */
export function hideLogin(login: string): void {
  const plain = login.includes(":") ? login : Buffer.from(login, "base64").toString();
  const [user = "", ...password] = plain.split(":");
  for (const secret of [login, plain, password.join(":")]) hideFromNowOn(secret);
  if (user.length > LONGEST_USER) hideFromNowOn(user);
}

/** The name of a variable that is not set is no secret, and an error has to show it. */
export function isUnfilled(value: string): boolean {
  return /^\$([A-Z_]+|\{.*\})$/.test(value);
}
