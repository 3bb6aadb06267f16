export { type ApproveOptions, approve } from "./api/approve";
export { type PlanOptions, plan } from "./api/plan";
export { type RollbackOptions, rollback } from "./api/rollback";
export { type AbortOptions, abort, type RehearseOptions, type ResumeOptions, rehearse, resume, run } from "./api/run";
export { type TrialOptions, tryOut } from "./api/trial";
export type {
  AbortReport,
  ApprovalResult,
  RehearsalResult,
  RollbackResult,
  RunEvent,
  RunOptions,
  Summary,
  TrialResult,
} from "./engine/events";
export { PropagateError } from "./errors";
export type { Plan } from "./plan/view";
