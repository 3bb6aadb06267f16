export { type ApproveOptions, approve } from "./api/approve";
export { type PlanOptions, plan } from "./api/plan";
export { type AbortOptions, abort, type RehearseOptions, type ResumeOptions, rehearse, resume, run } from "./api/run";
export type { AbortReport, ApprovalResult, RehearsalResult, RunEvent, RunOptions, Summary } from "./engine/events";
export { PropagateError } from "./errors";
export type { Plan } from "./plan/view";
