import { stripVTControlCharacters } from "node:util";
import type { ManagerName } from "../packages/manager";
import { type Result, UNANSWERED } from "../system/process";
import type { ManagerError } from "./manager";
import { MANAGERS } from "./table";

export interface UploadFailure {
  /**
   * - `conflict`: the version is taken or staged, by us or by someone else. To be waited for, and compared.
   * - `otp`: nothing was accepted, and a custom command needs a one-time password.
   * - `refused`: nothing was accepted, and repeating will not help.
   * - `transient`: worth repeating soon. Should the first attempt have arrived, the next is a conflict.
   * - `script`: a lifecycle script of a custom command failed, before or after the upload.
   * - `uncertain`: it may have been accepted. To be waited for.
   */
  readonly kind: "conflict" | "otp" | "refused" | "transient" | "script" | "uncertain";
  /** The HTTP status, where that is known. */
  readonly status: number | undefined;
  /** A sentence that quotes none of the output. */
  readonly message: string;
  readonly hint: string;
}

type Verdict = readonly [kind: UploadFailure["kind"], message: string, hint: string];

const ASKS_FOR_PASSWORD = /\bEOTP\b|one-time pass|\bOTP\b(?![./-])|requires additional authentication/i;
const LOG_IN = "Log in again, or renew the token, and check that it may publish this package.";
const FIX = "Fix the error above.";
const UNCERTAIN: Verdict = [
  "uncertain",
  "The upload may have reached the registry.",
  `${FIX} The next attempt first finds out whether this one arrived.`,
];
const NOT_SENT: Verdict = ["refused", "Nothing was uploaded.", FIX];
const NO_PASSWORD: Verdict = [
  "otp",
  "The registry wants a one-time password.",
  "Use a terminal, or pass a fresh one with --otp.",
];
const CONFLICT: Verdict = ["conflict", "The registry has that version already.", "See whose it is."];
const NO_ACCESS: Verdict = [
  "refused",
  "The registry takes a private package only from a paid account.",
  'A scoped package is private by default: to make it public, set "access": "public" in its "publishConfig".',
];

/** These come before the status: a taken version may be any 4xx, and a missing password a 401 or a 403. */
const BY_WORDS: readonly (readonly [RegExp, Verdict])[] = [
  [
    /E_STAGE_REQUIRED/,
    [
      "refused",
      "This login may only stage a version, and not publish it.",
      'Log in as a maintainer, or abort and release with "--strategy staged".',
    ],
  ],
  [
    /Cannot implicitly apply the "latest" tag|must specify a tag/i,
    ["refused", "The package manager wants a dist-tag for this version.", "Give one with --tag."],
  ],
  [
    /EPUBLISHCONFLICT|cannot publish over|previously (published|staged) version|already (present|exists|published)|pre-existing version|does not allow updating/i,
    CONFLICT,
  ],
  [ASKS_FOR_PASSWORD, NO_PASSWORD],
  [
    /(verifying|validate).*(provenance|repository information)|provenance (generation|bundle)|generate provenance/i,
    [
      "refused",
      "The provenance statement was refused.",
      'Check that "repository.url" is the repository of this workflow.',
    ],
  ],
];

const BY_STATUS: Readonly<Record<number, Verdict>> = {
  401: ["refused", "The registry refused the credentials.", LOG_IN],
  402: NO_ACCESS,
  403: ["refused", "The registry does not allow this publish.", `${LOG_IN} The registry's reason is above.`],
  404: [
    "refused",
    "The registry knows no such package or scope for this login.",
    `${LOG_IN} A new scope must be created first.`,
  ],
  408: UNCERTAIN,
  409: CONFLICT,
  413: [
    "refused",
    "The tarball is too large for the registry.",
    'Publish less with "files", or raise the registry\'s limit.',
  ],
  422: ["refused", "The registry found the package invalid.", `${FIX} With provenance, check "repository.url".`],
};

/** For an error without a status. */
const BY_CAUSE: readonly (readonly [RegExp, Verdict])[] = [
  [
    /ECONNREFUSED|ConnectionRefused|Connection refused|ENOTFOUND|EAI_AGAIN|E(HOST|NET)UNREACH|Too Many Requests|Try again later/i,
    ["transient", "The registry could not be reached.", "Check the network, and try again."],
  ],
  [
    /CERT_|self.signed|unable to (verify|get local issuer)/i,
    [
      "refused",
      "The registry's certificate is not trusted.",
      "Give the package manager the certificate of its authority.",
    ],
  ],
  [
    /ECONN|EPIPE|TIME(D_?)?OUT|timed out|socket|network|ConnectionClosed|request.* failed|error sending request|failed to publish package|FETCH_ERROR|invalid json|premature/i,
    UNCERTAIN,
  ],
  [/Payment Required|sign up for private/i, NO_ACCESS],
  [
    /ENEEDAUTH|YN0033|missing authentication|No token found|token|logged in|permission|forbidden|unauthorized/i,
    ["refused", "The package manager has no credentials that the registry takes.", LOG_IN],
  ],
  // A system error that names no file may be the connection's.
  [/^(?!.*\npath ).*\nerrno /s, UNCERTAIN],
];

/**
 * Reads the last error of the manager in a custom command. The registry's state outranks the answer, so look for the version once after any
 * failure. A command that succeeded has no failure, unless it hid its manager's conflict.
 */
export function classifyUploadFailure(client: ManagerName, result: Result): UploadFailure | undefined {
  const output = { stdout: stripVTControlCharacters(result.stdout), stderr: stripVTControlCharacters(result.stderr) };
  const error = MANAGERS[client].publish.readError(output);
  const [kind, message, hint] = verdictOf(error, result);
  return result.ok && kind !== "conflict" ? undefined : { kind, status: error?.status, message, hint };
}

/** The same for the built-in upload, which knows whether anything may have been sent. */
export function classifyAnswer(error: ManagerError, mayBeSent: boolean): UploadFailure {
  const [kind, message, hint] = mayBeSent ? (knownVerdict(error) ?? UNCERTAIN) : NOT_SENT;
  return { kind, status: error.status, message, hint };
}

export function asksForPassword(text: string): boolean {
  return ASKS_FOR_PASSWORD.test(withoutNames(text));
}

function verdictOf(error: ManagerError | undefined, { ending }: Result): Verdict {
  if (ending.startsWith("could not be started")) return ["refused", "Nothing was uploaded.", "Install the program."];
  if (ending === UNANSWERED) return NO_PASSWORD;
  if (error === undefined || !ending.startsWith("exited")) return UNCERTAIN;
  if (error.isScript) return ["script", "A lifecycle script failed.", UNCERTAIN[2]];
  return knownVerdict(error) ?? ["refused", "The package manager refused to publish.", FIX];
}

function knownVerdict({ status, text }: ManagerError): Verdict | undefined {
  const words = withoutNames(text);
  const find = (rules: typeof BY_WORDS): Verdict | undefined => rules.find(([pattern]) => pattern.test(words))?.[1];
  if (status === undefined) return find(BY_WORDS) ?? find(BY_CAUSE);
  const answered = `The registry answered ${status}.`;
  if (status === 429 || status >= 500) return ["transient", answered, "Try again when the registry has recovered."];
  return find(BY_WORDS) ?? BY_STATUS[status] ?? ["refused", answered, FIX];
}

/** A package's name must not be taken for the registry's words. */
function withoutNames(text: string): string {
  return text.replace(/https?:\/\/\S+|\S+@\d\S*/g, "");
}
