import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { configDefaults, defineConfig } from "vitest/config";
import { LongFirst } from "./test/support/sequencer.mjs";

const DIST = fileURLToPath(new URL("dist", import.meta.url));
const WIDE = "test/wide/**/*.test.mjs";

const project = (test) => ({
  // As the build does.
  define: { PROPAGATE_VERSION: JSON.stringify("0.0.0"), PROPAGATE_DIST: JSON.stringify(DIST) },
  test: {
    ...test,
    // A worker loads the libraries and starts a registry once, for all its files.
    isolate: false,
    setupFiles: "./test/support/fresh-modules.mjs",
    unstubEnvs: true,
    // The timeouts only end a hang: end-to-end tests run real package managers, on machines of any speed.
    testTimeout: 600_000,
    hookTimeout: 300_000,
  },
});

export default defineConfig({
  test: {
    // The second worker on each core uses the time in which others wait for a poll or a retry.
    maxWorkers: availableParallelism() * 2,
    sequence: { sequencer: LongFirst },
    globalSetup: "./test/support/scratch.mjs",
    reporters: ["default", "./test/support/skip-reporter.mjs"],
    projects: [
      project({ name: "fast", include: ["test/**/*.test.mjs"], exclude: [WIDE, ...configDefaults.exclude] }),
      project({ name: "wide", include: [WIDE] }),
    ],
  },
});
