import type { TrialResult } from "../engine/events";
import type { Output } from "./output";

export function renderTrial(result: TrialResult, { paint }: Output): string[] {
  return [paint.bold(result.directory)];
}
