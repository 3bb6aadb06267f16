/** One word of a command line, without its quotes, and where it stands in the line. */
export interface Word {
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

/** A program that a command line starts. */
export interface Invocation {
  /** Its bare name: no directory, extension or version. */
  readonly program: string;
  readonly args: readonly Word[];
  /** What stands in front of it: variable assignments, and wrappers such as `env` with their options. */
  readonly lead: readonly Word[];
}

/** What runs the rest of its words as a command. */
const WRAPPERS = new Set(
  `! { if then elif else while until do time exec command cmd call env cross-env dotenv sudo nice nohup timeout
  npx pnpx bunx corepack`.split(/\s+/),
);
const SHELLS = new Set(["sh", "bash", "dash", "zsh"]);
/** An assignment, or a wrapper's option or duration. */
const LEADING = /^(\w+=|-|\d|\/[a-z]$)/i;
/** The options of `npx` and its like that take the next word as their value. */
const NPX_VALUED = /^(-[pw]|--(package|workspace|prefix|registry|cache|loglevel))$/;

const IS_WINDOWS = process.platform === "win32";
/** In `cmd.exe` a backslash belongs to a path. */
const ESCAPED = IS_WINDOWS ? /\^./ : /\\./;
const SUBSTITUTION = /\$\((?:[^()]|\([^()]*\))*\)|`[^`]*`/g;
const QUOTED = new RegExp(`'[^']*'|"(?:\\\\.|[^"\\\\])*"|${ESCAPED.source}`, "gs");
const TOKEN = new RegExp(
  [
    /#[^\n]*|\\\r?\n/.source,
    /(?<redirection>\d*[<>]+&?|&>)/.source,
    /(?<separator>[;&|()\n])/.source,
    `(?<word>(?:${QUOTED.source}|${SUBSTITUTION.source}|[^\\s;&|()<>])+)`,
  ].join("|"),
  "gs",
);

/** Every program that a shell would start for this line, as far as its text tells. Nothing is expanded or run. */
export function invocationsIn(line: string): Invocation[] {
  const within = (start: number, end: number): Invocation[] =>
    commandsIn(line.slice(start, end), start).flatMap((words) => {
      const invocation = invocationOf(words);
      const nested = words.flatMap(({ start, end }) =>
        line[start] === "'"
          ? []
          : [...line.slice(start, end).matchAll(SUBSTITUTION)].flatMap(({ 0: text, index }) =>
              within(start + index + (text.startsWith("`") ? 1 : 2), start + index + text.length - 1),
            ),
      );
      const script = invocation && scriptOf(invocation);
      if (script && /["']/.test(line.charAt(script.start))) return within(script.start + 1, script.end - 1);
      return invocation ? [...nested, invocation] : nested;
    });
  return within(0, line.length);
}

/** The program that these words start, behind any wrappers. */
export function invocationOf(words: readonly Word[]): Invocation | undefined {
  const isValue = (at: number): boolean =>
    NPX_VALUED.test(words[at - 1]?.text ?? "") &&
    words.slice(0, at).some(({ text }) => /^(p?np|bun)x$/.test(programOf(text)));
  const index = words.findIndex(
    ({ text }, at) => !LEADING.test(text) && !WRAPPERS.has(programOf(text)) && !isValue(at),
  );
  const word = words[index];
  return word && { program: programOf(word.text), args: words.slice(index + 1), lead: words.slice(0, index) };
}

function commandsIn(text: string, offset: number): Word[][] {
  const commands: Word[][] = [[]];
  let redirected = false;
  for (const { 0: token, index, groups } of text.matchAll(TOKEN)) {
    const start = offset + index;
    if (groups?.separator) commands.push([]);
    if (groups?.word && !redirected) commands.at(-1)?.push({ text: unquoted(token), start, end: start + token.length });
    redirected = groups?.redirection !== undefined;
  }
  return commands;
}

function unquoted(word: string): string {
  return word.replace(QUOTED, (part) => (/^["']/.test(part) ? part.slice(1, -1) : part.slice(1)));
}

function programOf(word: string): string {
  const name = word.replace(/^.*[/\\]/s, "").replace(/(\.cmd|\.exe|@.*)$/i, "");
  return IS_WINDOWS ? name.toLowerCase() : name;
}

function scriptOf({ program, args }: Invocation): Word | undefined {
  return SHELLS.has(program) ? args.find((_, index) => /^-\w*c$/.test(args[index - 1]?.text ?? "")) : undefined;
}

/** Each invocation as its program and arguments, without quotes and with one space between two. */
export function plainCommandsIn(line: string): string[] {
  return invocationsIn(line).map(({ program, args }) => [program, ...args.map(({ text }) => text)].join(" "));
}
