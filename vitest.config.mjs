import { defineConfig } from "vitest/config";

export default defineConfig({
  // The timeouts only end a hang: end-to-end tests run real package managers, on machines of any speed.
  test: { include: ["test/**/*.test.mjs"], testTimeout: 600_000, hookTimeout: 300_000 },
});
