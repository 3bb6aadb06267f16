// The registry's side of the second factor, which is the same for every write.
import type { Endpoint } from "../managers/endpoint";
import { asksForPassword } from "../managers/upload-failure";
import { textOf, valuesOf } from "../managers/values";
import type { BrowserChallenge, Challenge, Proof } from "../system/challenge";
import type { HttpResponse } from "../system/http";
import { hideFromNowOn } from "../text/hidden";
import { jsonOf, type Send } from "./client";

const POLL_MS = { shortest: 100, usual: 1000, longest: 10_000 };

/** `command` is the one of npm's that makes such a write. A registry offers its browser only to those that it knows. */
export function proofHeaders({ otp, takesBrowser }: Proof, command: string): Record<string, string> {
  return {
    "npm-command": command,
    ...(takesBrowser && { "npm-auth-type": "web" }),
    ...(otp !== undefined && { "npm-otp": otp }),
  };
}

/** Nothing for an answer that is not about the second factor. */
export function challengeIn(send: Send, endpoint: Endpoint, answer: HttpResponse): Challenge | undefined {
  const { status, headers, body } = answer;
  if (status !== 401 && status !== 403) return undefined;
  const { authUrl, doneUrl } = valuesOf(jsonOf(answer));
  const [url, done] = [webAddress(authUrl), webAddress(doneUrl)];
  if (url && done) return { kind: "challenge", browser: { url, poll: pollerOf(send, endpoint, done) } };
  return asksForPassword(`${headers["www-authenticate"]} ${body}`) ? { kind: "challenge" } : undefined;
}

/** An outage does not end the challenge, as the person may be about to confirm it. */
function pollerOf(send: Send, endpoint: Endpoint, doneUrl: string): BrowserChallenge["poll"] {
  return async () => {
    const answer = await send(endpoint, { path: doneUrl, headers: { "cache-control": "no-cache" } });
    if (answer.kind !== "response") return POLL_MS.usual;
    const { status, headers } = answer;
    if (status === 202 || status === 429 || status >= 500) {
      const asked = Number(headers["retry-after"] ?? Number.NaN) * 1000;
      return Number.isNaN(asked) ? POLL_MS.usual : Math.min(Math.max(asked, POLL_MS.shortest), POLL_MS.longest);
    }
    const token = status === 200 ? textOf(valuesOf(jsonOf(answer)).token) : undefined;
    if (token === undefined || !/^[!-~]+$/.test(token)) return undefined;
    hideFromNowOn(token);
    return token;
  };
}

/** The address is handed to a browser, so it may name no other kind of program. */
function webAddress(value: unknown): string | undefined {
  const text = textOf(value) ?? "";
  return /^https?:\/\//i.test(text) && URL.canParse(text) ? new URL(text).href : undefined;
}
