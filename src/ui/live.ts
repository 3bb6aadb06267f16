import { duration } from "../text/words";
import { type Output, writeLines } from "./output";

interface Activity {
  readonly label: string;
  readonly started: number;
  /** Its command may put a question on the terminal, which the next redraw would wipe out. */
  readonly mayAsk: boolean;
  text: string;
}

const FRAMES = ["⠋", "⠙", "⠹", "⠸", "⠼", "⠴", "⠦", "⠧", "⠇", "⠏"];
const FRAME_MS = 100;
const BAR_WIDTH = 20;

/** The lines at the foot of a terminal that show what is running. Everything else scrolls away above them. */
export class LiveArea {
  private readonly output: Output;
  private readonly activities = new Map<string, Activity>();
  private readonly started = performance.now();
  private readonly timer: NodeJS.Timeout;
  private progress: { readonly done: number; readonly total: number } | undefined;
  private drawn = 0;
  /** What is to be printed once the terminal comes back. */
  private heldBack: (() => void)[] | undefined;

  constructor(output: Output) {
    this.output = output;
    this.timer = setInterval(() => this.refresh(), FRAME_MS).unref();
  }

  begin(key: string, label: string, text: string, mayAsk: boolean): void {
    this.activities.set(key, { label, text, mayAsk, started: performance.now() });
    this.draw();
  }

  describe(key: string, text: string): void {
    const activity = this.activities.get(key);
    if (activity) activity.text = text;
  }

  end(key: string): void {
    this.activities.delete(key);
  }

  advance(done: number, total: number): void {
    this.progress = { done, total };
  }

  print(output: Output, lines: readonly string[]): void {
    if (this.heldBack) this.heldBack.push(() => writeLines(output, lines));
    else {
      this.clear();
      writeLines(output, lines);
      this.refresh();
    }
  }

  async lend<T>(use: () => Promise<T>): Promise<T> {
    this.clear();
    const heldBack: (() => void)[] = [];
    this.heldBack = heldBack;
    try {
      return await use();
    } finally {
      this.heldBack = undefined;
      for (const print of heldBack) print();
    }
  }

  close(): void {
    clearInterval(this.timer);
    this.clear();
    this.progress = undefined;
  }

  private refresh(): void {
    if (![...this.activities.values()].some(({ mayAsk }) => mayAsk)) this.draw();
  }

  private draw(): void {
    if (this.heldBack || !this.progress) return;
    const { paint, terminal } = this.output;
    const now = performance.now();
    const frame = paint.cyan(FRAMES[Math.floor(now / FRAME_MS) % FRAMES.length] ?? "");
    const width = (terminal?.columns || 80) - 1;
    const shown = [...this.activities.values()].slice(0, Math.max(1, (terminal?.rows || 24) - 3));
    const lines = shown.map(({ label, text, started }) => {
      const elapsed = duration(now - started);
      return `${frame} ${fit(`${label} ${text}`, width - elapsed.length - 3)} ${paint.dim(elapsed)}`;
    });
    const { done, total } = this.progress;
    const filled = Math.round((BAR_WIDTH * done) / Math.max(1, total));
    lines.push(
      paint.dim(
        fit(
          `${"█".repeat(filled).padEnd(BAR_WIDTH, "░")} ${done}/${total} done, ${duration(now - this.started)}`,
          width,
        ),
      ),
    );
    // With wrapping off, even a line of wide characters takes one row, so the count stays right.
    this.output.write(`${this.erasure()}\x1b[?7l${lines.join("\n")}\x1b[?7h\n`);
    this.drawn = lines.length;
  }

  private clear(): void {
    if (this.drawn > 0) this.output.write(this.erasure());
    this.drawn = 0;
  }

  private erasure(): string {
    return this.drawn > 0 ? `\r\x1b[${this.drawn}A\x1b[J` : "";
  }
}

function fit(text: string, width: number): string {
  return text.length > width ? `${text.slice(0, Math.max(0, width - 1))}…` : text;
}
