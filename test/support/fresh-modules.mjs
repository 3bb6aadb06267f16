// Runs before each file. A worker is kept from file to file, but our modules are not: they remember secrets, for one.
import { vi } from "vitest";

vi.resetModules();
