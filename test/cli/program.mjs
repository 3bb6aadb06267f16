import { vi } from "vitest";
import { createProgram } from "../../src/cli/program";
import { PLAIN } from "../../src/ui/output";

const nowhere = { terminal: undefined, paint: PLAIN, write: () => {} };

// The build defines it.
vi.stubGlobal("PROPAGATE_VERSION", "0.0.0");

/** The real commands and flags, to be looked at and not run. */
export const program = createProgram(nowhere, nowhere);
