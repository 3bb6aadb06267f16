export { type PlanOptions, plan } from "./api/plan";
export { run } from "./api/run";
export { PropagateError } from "./errors";
export type { Plan } from "./plan/view";
export type { RunEvent, RunOptions, Summary } from "./run/events";
