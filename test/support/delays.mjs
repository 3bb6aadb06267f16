/** Hides each upload for `delayOf(name)` milliseconds, as a public registry does while it scans. Infinity is for ever. */
export function delayUploads(proxy, delayOf) {
  const timers = new Set();
  const revealing = [];
  proxy.hide();
  proxy.answer((record) => {
    const delay = record.kind === "upload" ? delayOf(record.name) : Infinity;
    if (delay === Infinity) return;
    const reveal = () => record.accepted && revealing.push(proxy.reveal(record.specifier));
    timers.add(setTimeout(reveal, Math.max(delay, 20)));
  });
  return {
    /** Leaves hidden whatever still is. */
    async stop() {
      for (const timer of timers) clearTimeout(timer);
      await Promise.all(revealing);
    },
  };
}

/** A chain of packages, each depending on the one before it. */
export function chainOf(names, fields = {}) {
  return Object.fromEntries(
    names.map((name, at) => [name, { ...fields, ...(at > 0 && { dependencies: { [names[at - 1]]: "^1.0.0" } }) }]),
  );
}
