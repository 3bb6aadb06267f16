import { defineConfig } from "vitest/config";

export default defineConfig({
  // As the build does.
  define: { PROPAGATE_VERSION: JSON.stringify("0.0.0") },
  // The timeouts only end a hang: end-to-end tests run real package managers, on machines of any speed.
  test: { include: ["test/**/*.test.mjs"], testTimeout: 600_000, hookTimeout: 300_000 },
});
