// Preloaded into a process of its own, apart from the timed ones, to report its peak resident memory in kilobytes.
process.on("exit", () => require("node:fs").writeSync(3, String(process.resourceUsage().maxRSS)));
