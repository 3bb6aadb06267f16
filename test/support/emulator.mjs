import xterm from "@xterm/headless";

/**
 * What a terminal of that size shows after this output:
 *
 * - `visible`: the rows on the screen, without empty ones at the end.
 * - `all`: those, behind the rows that have scrolled away.
 * - `lines`: the same, but a line that the terminal had to break is whole. `overflowing` has only those.
 * - `buffer`: the emulator's own, which has the colours.
 */
export async function emulate(output, size) {
  const terminal = new xterm.Terminal({
    cols: size.columns,
    rows: size.rows,
    scrollback: 100_000,
    allowProposedApi: true,
  });
  await new Promise((resolve) => terminal.write(output, resolve));
  const buffer = terminal.buffer.active;
  const rows = Array.from({ length: buffer.length }, (_, at) => buffer.getLine(at));
  const all = rows.map((row) => row.translateToString(true).trimEnd());
  while (all.at(-1) === "") all.pop();
  const joined = all.map(
    (_, at) => (rows[at].isWrapped ? "" : "\n") + rows[at].translateToString(!rows[at + 1]?.isWrapped),
  );
  const lines = joined
    .join("")
    .split("\n")
    .slice(1)
    .map((line) => line.trimEnd());
  return {
    visible: all.slice(buffer.baseY),
    all,
    lines,
    overflowing: lines.filter((line) => line.length > size.columns),
    buffer,
  };
}
