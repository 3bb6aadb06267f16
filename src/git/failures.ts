type Hints = readonly (readonly [output: RegExp, hint: string])[];

/** The first that matches decides. */
const pushHints = (title: string): Hints => [
  [
    /\[rejected\].*\((fetch first|non-fast-forward)\)/,
    'The remote has commits that you lack: run "git pull --rebase" there.',
  ],
  [
    /\[(remote )?rejected\].*\(.*already exists/,
    "The remote has a tag of that name on another commit: delete it there, or abort and release a higher version.",
  ],
  [
    /\bGH006\b|\bGH013\b|protected branch|not allowed to push|repository rule/i,
    `The branch is protected. To open a pull request for it, ${askForRequest(title)} and resume; a retry does not read that file. You can also resume with --pull-request, which holds for every repository, or get the right to push.`,
  ],
  [/\[remote rejected\]/, "The remote refused the push: its reason is in the output above."],
  [
    /Permission denied|Permission to .* denied|Authentication failed|could not read (Username|Password)|error: 40[13]\b/i,
    "The remote refused your credentials: log in again, or get the right to push.",
  ],
  [
    /Could not read from remote|unable to access|Could not resolve host|remote end hung up|not appear to be a git/i,
    "The remote cannot be reached: check the network and the push URL.",
  ],
  [/failed to push some refs/, "The pre-push hook failed: fix what it reports."],
];

const COMMIT_HINTS: Hints = [
  [/failed to sign|unable to sign|signing failed|gpg failed/i, "Git could not sign: unlock or set your signing key."],
  [
    /\.lock['"]?: File exists/,
    "Another git process is at work there: wait for it, or delete the lock file that it left.",
  ],
  [/tell me who you are|empty ident/i, "Set user.name and user.email with git config."],
];

/** `title` names a package of the repository. */
export function hintForPush(output: string, title = "<package>"): string {
  return `The commit is made. ${hintIn(pushHints(title), output) ?? "Fix the error above."}`;
}

export function askForRequest(title: string): string {
  return `add "packages": { "${title}": { "delivery": "pull-request" } } to .propagaterc`;
}

/** For `git add`, `git commit` and `git tag`. */
export function hintForCommit(output: string): string {
  return hintIn(COMMIT_HINTS, output) ?? "Fix the error above, which may come from a commit hook.";
}

export function lacksAtomicPush(output: string): boolean {
  return /does not support --atomic/.test(output);
}

/** The line of a failed command that says why. */
export function firstLine(text: string): string {
  return (
    text
      .split(/\r?\n/)
      .find((line) => /\S/.test(line) && !/^(To |Warning: )/.test(line))
      ?.trim() ?? ""
  );
}

function hintIn(hints: Hints, output: string): string | undefined {
  return hints.find(([pattern]) => pattern.test(output))?.[1];
}
