// Preloaded into the CLI, to kill it at a journal record. KILL_WHEN is "before" or "after" the record is written.
// The record is the KILL_AT-th, or else the first that the file KILL_LOG does not list yet.
const fs = require("node:fs");

const { KILL_WHEN, KILL_AT, KILL_LOG } = process.env;
const { writeFileSync, renameSync } = fs;
let count = 0;

function isDue(line) {
  if (KILL_AT) return ++count === Number(KILL_AT);
  const { type, ids, step, state, files } = JSON.parse(line);
  const what = type === "step" ? `${step} ${state}` : `files ${files.length} ${"after" in files[0] ? "known" : "open"}`;
  const name = `${ids} ${what}\n`;
  if (fs.readFileSync(KILL_LOG, "utf8").includes(name)) return false;
  writeFileSync(KILL_LOG, name, { flag: "a" });
  return true;
}

function around(line, write) {
  const due = isDue(line);
  if (!due || KILL_WHEN === "after") write();
  if (due) process.kill(process.pid, "SIGKILL");
}

fs.writeFileSync = (file, data, ...rest) => {
  const write = () => writeFileSync(file, data, ...rest);
  return typeof file === "number" && String(data).startsWith('{"type":') ? around(data, write) : write();
};

// The header and the first record arrive together.
fs.renameSync = (from, to) => {
  const write = () => renameSync(from, to);
  if (!String(to).endsWith("journal.jsonl")) return write();
  return around(fs.readFileSync(from, "utf8").trimEnd().split("\n").at(-1), write);
};
