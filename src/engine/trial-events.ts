/** What `--try` has installed. */
export interface TrialResult {
  readonly directory: string;
}
