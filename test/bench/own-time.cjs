// Preloaded into the CLI, to report the seconds of processor time that its own process has used.
process.on("exit", () => {
  const { user, system } = process.cpuUsage();
  require("node:fs").writeFileSync(`${process.env.HOME}/own-time`, String((user + system) / 1e6));
});
