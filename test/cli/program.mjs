import { createProgram } from "../../src/cli/program";
import { PLAIN } from "../../src/ui/output";

const nowhere = { terminal: undefined, paint: PLAIN, write: () => {} };

/** The real commands and flags, to be looked at and not run. */
export const program = createProgram(nowhere, nowhere);
