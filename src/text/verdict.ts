/** What a rehearsal says of a failure, by how its step ends with the dependencies as published. */
export const VERDICT_WORDS = { passed: "broken by this change", failed: "failing already" } as const;
