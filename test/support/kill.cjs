// Preloaded into the CLI, to kill it at a journal record. KILL_WHEN is "before" or "after" the record is written.
// The record is the KILL_AT-th, or else the first that the file KILL_LOG does not list yet.
const fs = require("node:fs");

const { KILL_WHEN, KILL_AT, KILL_LOG } = process.env;
const { writeFileSync, renameSync } = fs;
let count = 0;
let lastTask = "";

/** The same for a record that a resumed run writes again. */
function nameOf({ type, ids, task, status, files, scope, cause, tasks, output }) {
  if (type === "task") return `${ids} ${task} ${status}${status === "started" && output ? " further" : ""}`;
  if (type === "source") return `${scope} source ${cause} in ${lastTask}`;
  if (type === "redo") return `${ids} redo ${tasks}`;
  return `${ids} files ${files.length} ${"after" in files[0] ? "known" : "open"} in ${lastTask}`;
}

function isDue(line) {
  if (KILL_AT) return ++count === Number(KILL_AT);
  const record = JSON.parse(line);
  const name = `${nameOf(record)}\n`;
  if (record.type === "task") lastTask = record.status === "started" ? record.task : "";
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

// The header and the first records arrive together. A resumed run only writes them again.
fs.renameSync = (from, to) => {
  const write = () => renameSync(from, to);
  if (!String(to).endsWith("journal.jsonl") || fs.existsSync(to)) return write();
  return around(fs.readFileSync(from, "utf8").trimEnd().split("\n").at(-1), write);
};
