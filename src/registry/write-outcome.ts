// How a change to a dist-tag or a deprecation ends. No text here quotes the registry, whose reply may hold a token.
import { PropagateError } from "../errors";
import type { Challenge } from "../system/challenge";
import type { HttpResponse } from "../system/http";
import { isOutage, type RegistryError } from "./client";
import { lookupError, secondFactorError } from "./errors";

export type WriteFailure =
  | { kind: "refused"; message: string; hint: string }
  /** The change may have been made all the same. Repeating it finds out. */
  | { kind: "unreachable"; detail: string };

export type WriteOutcome = { kind: "done" } | Challenge | WriteFailure;

export const LOG_IN = "Log in again, or renew the token, and check that it may publish this package.";

/** `act` is a verb with its object, and `hints` has the remedy for each status. */
export function failedWrite(
  answer: HttpResponse | RegistryError,
  act: string,
  hints: { readonly [status: number]: string; readonly other: string },
): WriteFailure {
  if (answer.kind !== "response") return { kind: "unreachable", detail: answer.detail };
  const { status } = answer;
  if (status < 400 || isOutage(status)) {
    return { kind: "unreachable", detail: `the registry gave no usable answer (${status})` };
  }
  const hint = status === 401 || status === 403 ? LOG_IN : (hints[status] ?? hints.other);
  return refused(`The registry refuses to ${act} (${status}).`, hint);
}

export function refused(message: string, hint: string): WriteFailure {
  return { kind: "refused", message, hint };
}

export function writeError(outcome: Challenge | WriteFailure, name: string, action: string): PropagateError {
  if (outcome.kind === "unreachable") return lookupError(name, outcome);
  if (outcome.kind === "refused") return new PropagateError("registry", outcome.message, outcome.hint);
  return secondFactorError("registry", action);
}
