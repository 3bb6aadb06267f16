// The README's picture: the screen of a real release of the demo's family, as an SVG.
import { CLI } from "../support/cli.mjs";
import { KEYS } from "../support/terminal.mjs";
import { FIX, freddie, setUp } from "./family.mjs";

export const PICTURE = "docs/run.svg";

const ARGS = ["freddie", "--brief"];
const COLUMNS = 80;
const CELL = { width: 8.4, height: 18 };
const MARGIN = 16;
const PALETTE = ["#484f58", "#ff7b72", "#56d364", "#e3b341", "#79c0ff", "#d2a8ff", "#56d4dd", "#e6edf3"];

export async function drawRun(sandbox) {
  await setUp(sandbox);
  sandbox.write({ ".propagaterc": { strategy: "build-first" }, "freddie/index.js": freddie(FIX) });
  sandbox.git("freddie", "commit", "--quiet", "--all", "--message", "fix: add prices as numbers");
  const script = `echo '$ propagate ${ARGS.join(" ")}'; exec node "$@"`;
  const terminal = sandbox.terminal("sh", ["-c", script, "sh", CLI, ...ARGS], { columns: COLUMNS, rows: 50 });
  await terminal.waitFor("[q]uit ");
  terminal.type(`y${KEYS.enter}`);
  const { code, output } = await terminal.exited;
  if (code !== 0) throw new Error(`The release exited with ${code}:\n${output}`);
  return toSvg(await terminal.screen());
}

/** The lines that a picture shows. */
export function textOf(svg) {
  return svg.replace(/<[^>]*>/g, "");
}

function toSvg({ all, buffer }) {
  const [width, height] = [COLUMNS * CELL.width + 2 * MARGIN, all.length * CELL.height + 2 * MARGIN];
  const rows = all.map((text, at) => {
    const spans = runsOf(text, buffer.getLine(at)).map(({ style, run }) => `<tspan${style}>${escaped(run)}</tspan>`);
    return `<text x="${MARGIN}" y="${MARGIN + 13 + at * CELL.height}" xml:space="preserve">${spans.join("")}</text>`;
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}">`,
    '<rect width="100%" height="100%" rx="8" fill="#0d1117"/>',
    `<g font-family="ui-monospace, Menlo, Consolas, 'DejaVu Sans Mono', monospace" font-size="14" fill="${PALETTE[7]}">`,
    ...rows,
    "</g></svg>\n",
  ].join("\n");
}

/** Splits a line where its colour or weight changes. */
function runsOf(text, line) {
  const runs = [];
  for (const [column, character] of [...text].entries()) {
    const cell = line.getCell(column);
    const style = [
      cell.isFgPalette() ? ` fill="${PALETTE[cell.getFgColor() % PALETTE.length]}"` : "",
      cell.isBold() ? ' font-weight="bold"' : "",
      cell.isDim() ? ' fill-opacity="0.6"' : "",
    ].join("");
    if (runs.at(-1)?.style === style) runs.at(-1).run += character;
    else runs.push({ style, run: character });
  }
  return runs;
}

function escaped(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}
