/** Options for fast-check: a fixed seed, and few runs unless FUZZ_RUNS asks for more. */
export function seeded(runs) {
  return { seed: Number(process.env.FUZZ_SEED ?? 20_261_221), numRuns: Number(process.env.FUZZ_RUNS ?? runs) };
}

/** The result, or nothing for one of our errors. Any other error is a fault, and is thrown on. */
export function resultOrRefusal(action) {
  try {
    return action();
  } catch (error) {
    if (error?.name === "PropagateError" && error.message !== "" && error.hint !== "") return undefined;
    throw error;
  }
}
