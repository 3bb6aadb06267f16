import { withoutSecrets } from "./text/hidden";

/** The codes that mean wrong usage or configuration, as opposed to a refusal or a failure. */
const USAGE_CODES = ["usage", "invalid-config", "no-config", "unknown-package", "ambiguous-package"] as const;

export type ErrorCode =
  | (typeof USAGE_CODES)[number]
  | "invalid-manifest"
  | "invalid-version"
  | "duplicate-name"
  | "limit"
  | "cycle"
  | "file"
  | "checks-failed"
  | "step-failed"
  | "manifest-changed"
  | "poll-timeout"
  | "version-taken"
  | "registry"
  | "git"
  | "input-ended"
  | "locked"
  | "unfinished-run"
  | "no-run"
  | "invalid-journal"
  | "quit"
  | "interrupted";

/** Every expected failure. The message names the file or package and the cause; the hint names the remedy. */
export class PropagateError extends Error {
  override readonly name = "PropagateError";
  readonly code: ErrorCode;
  readonly hint: string;

  constructor(code: ErrorCode, message: string, hint: string) {
    super(withoutSecrets(message));
    this.code = code;
    this.hint = withoutSecrets(hint);
  }
}

export function exitCodeOf(code: ErrorCode): number {
  if (code === "interrupted") return 130;
  return USAGE_CODES.some((usage) => usage === code) ? 2 : 1;
}

export function interrupted(): PropagateError {
  return new PropagateError("interrupted", "Interrupted.", "Run the command again to start over.");
}

/** The code of an operating-system error, such as `ENOENT`. */
export function systemCodeOf(error: unknown): string | undefined {
  if (!(error instanceof Error) || !("syscall" in error) || !("code" in error)) return undefined;
  return String(error.code);
}

/** Turns an operating-system error into one of ours. Anything else is a bug, and is thrown on. */
export function expected(error: unknown): PropagateError {
  if (error instanceof PropagateError) return error;
  if (!(error instanceof Error) || systemCodeOf(error) === undefined) throw error;
  return new PropagateError("file", error.message, "Check the path, its permissions and the free disk space.");
}
