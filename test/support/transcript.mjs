import { stripVTControlCharacters } from "node:util";

/** Collects what a process prints, and lets a test wait for it. */
export function createTranscript() {
  let raw = "";
  let ended = false;
  let position = 0;
  const watchers = new Set();
  const text = () => stripVTControlCharacters(raw).replace(/\r+\n/g, "\n");
  const notify = () => {
    for (const watcher of watchers) watcher();
  };

  return {
    raw: () => raw,
    text,
    add(chunk) {
      raw += chunk;
      notify();
    },
    end() {
      ended = true;
      notify();
    },

    /** Resolves with the first match after the previous one, so that a repeated prompt can be awaited twice. */
    waitFor(pattern, { timeout = 120_000 } = {}) {
      const expression = typeof pattern === "string" ? new RegExp(pattern.replace(/\W/g, "\\$&")) : new RegExp(pattern);
      return new Promise((resolve, reject) => {
        const settle = (how, value) => {
          clearTimeout(timer);
          watchers.delete(check);
          how(value);
        };
        const fail = (why) => settle(reject, new Error(`${why} before ${pattern} appeared. Output:\n${text()}`));
        const check = () => {
          const match = expression.exec(text().slice(position));
          if (match) {
            position += match.index + match[0].length;
            settle(resolve, match);
          } else if (ended) fail("The process ended");
        };
        const timer = setTimeout(fail, timeout, `${timeout} ms passed`);
        watchers.add(check);
        check();
      });
    },
  };
}
