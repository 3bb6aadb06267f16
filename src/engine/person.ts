// The ways in which a session gets a second factor from the person who runs it.
import { PropagateError } from "../errors";
import type { BrowserChallenge } from "../system/challenge";
import { hideFromNowOn } from "../text/hidden";
import { duration } from "../text/words";
import type { SessionOptions } from "./events";
import type { Person } from "./second-factor";
import type { Session } from "./session";

type Reach = Pick<Session, "emit" | "pause" | "withTerminal">;

/** Where nobody is at a terminal, a challenge that the registry never ends must not hold a job for ever. */
const LONGEST_UNATTENDED_MS = 15 * 60_000;

export function personOf(session: Reach, { askPassword, showAddress, authType }: SessionOptions): Person {
  async function askCode(): Promise<string | undefined> {
    const typed = await session.withTerminal(async () => (await askPassword?.()) ?? "");
    if (typed === "") return undefined;
    assertPassword(typed, "That answer");
    hideFromNowOn(typed);
    return typed;
  }

  function confirm(challenge: BrowserChallenge, action: string): Promise<string | undefined> {
    const request = { url: challenge.url, action };
    if (showAddress)
      return session.withTerminal(() =>
        confirmOnTerminal(session, challenge, (signal) => showAddress(request, signal)),
      );
    session.emit({ type: "authenticate", ...request });
    return tokenOf(session, challenge, AbortSignal.timeout(LONGEST_UNATTENDED_MS));
  }

  const takesBrowser = authType === undefined ? showAddress !== undefined : authType === "web";
  return { askCode: askPassword && askCode, confirm: takesBrowser ? confirm : undefined };
}

export function assertPassword(code: string, source: string): void {
  if (/^\w[\w.-]*$/.test(code)) return;
  const message = `${source} holds characters that no one-time password has.`;
  throw new PropagateError("usage", message, "Give the code alone, without spaces.");
}

/** The prompt and the polling end each other: the first by Ctrl-C, and the second by a token. */
async function confirmOnTerminal(
  session: Reach,
  challenge: BrowserChallenge,
  prompt: (signal: AbortSignal) => Promise<void>,
): Promise<string | undefined> {
  const over = new AbortController();
  const shown = prompt(over.signal);
  const token = tokenOf(session, challenge, over.signal);
  try {
    return await Promise.race([token, shown.then(() => token)]);
  } finally {
    over.abort();
    await shown.catch(() => {});
  }
}

async function tokenOf(session: Reach, { poll }: BrowserChallenge, until: AbortSignal): Promise<string | undefined> {
  while (!until.aborted) {
    const answer = await poll();
    if (typeof answer !== "number") return answer;
    await session.pause(answer);
  }
  throw new PropagateError(
    "registry",
    `Nobody has confirmed in the browser within ${duration(LONGEST_UNATTENDED_MS)}.`,
    "Open the address that is shown, while the command waits.",
  );
}
