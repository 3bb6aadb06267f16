// Makes a fresh clone usable: installs from the lockfile if that has not happened yet, and builds.
import { execSync } from "node:child_process";
import { existsSync } from "node:fs";

if (existsSync("node_modules/.package-lock.json")) await import("./build.mjs");
else execSync("npm ci --no-audit --no-fund --include=dev", { stdio: "inherit" });
