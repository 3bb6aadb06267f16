// Runs whose results must stay as they were in version 0.1.0 as first released. `record.mjs` stores those results.
const scripts = { build: "echo built" };

const SEPARATE = { core: { scripts }, app: { scripts, dependencies: { core: "^1.0.0" } } };

const WORKSPACE = {
  tools: { members: { core: { scripts }, cli: { scripts, dependencies: { core: "workspace:^" } } } },
  app: { scripts, dependencies: { cli: "^1.0.0" } },
};

/** Two chains of unequal length, a private package, and a dev dependency that needs a follow-up. */
const BRANCHING = {
  core: { scripts, devDependencies: { left: "^1.0.0" } },
  alone: { dependencies: { core: "^1.0.0" } },
  left: { dependencies: { core: "^1.0.0" } },
  site: { private: true, dependencies: { core: "^1.0.0" } },
  app: { scripts, dependencies: { core: "^1.0.0", left: "^1.0.0" } },
};

/** Needs no registry: a file in the home directory stands in for one. */
const CUSTOM = {
  poll: 'grep -qxF -- "$PROPAGATE_SPECIFIER" "$HOME/ledger"',
  install: "true",
  build: "echo built",
  publish: 'echo "$PROPAGATE_NAME@$PROPAGATE_VERSION" >> "$HOME/ledger"',
};

const FAILS_IN_APP = '[ "$PROPAGATE_NAME" != app ] || { echo it broke; exit 3; }';

const SETUPS = {
  "separate-built-in": { family: SEPARATE, lockfile: true },
  "separate-custom": { family: SEPARATE, shellCommands: CUSTOM },
  "separate-custom-git": {
    family: SEPARATE,
    lockfile: true,
    shellCommands: { test: "true", git: 'git commit --quiet --all --message "Release ${version}" && git push --quiet' },
  },
  "separate-npm": { family: SEPARATE, lockfile: true, manager: "npm" },
  "separate-failing": { family: SEPARATE, shellCommands: { ...CUSTOM, build: FAILS_IN_APP } },
  "separate-untracked": { family: SEPARATE, shellCommands: CUSTOM, untracked: { "core/notes.txt": "" } },
  // Version 0.1.0 refused uncommitted changes in an origin that has a follow-up.
  "branching-custom": { family: BRANCHING, shellCommands: CUSTOM, commitsFix: true, hasIndependentPackages: true },
  "workspace-built-in": { family: WORKSPACE, lockfile: true },
  "workspace-custom": { family: WORKSPACE, shellCommands: CUSTOM },
};

// Each letter is a line of input. A package asks at save, install, build, git and publish.
const SEPARATE_ANSWERS = {
  "yes to each": "yyyyy yyyyy",
  "no at the first save": "n",
  "no at the last save": "yyyyy n",
  "no at install": "ynyyy yyyyy",
  "no at build": "yynyy yynyy",
  "no at git": "yyyny yyyyy",
  "no at the first publish": "yyyyn",
  "no at the last publish": "yyyyy yyyyn",
  "three no in a row, and stop": "ynnn y",
  "three no in a row, and go on": "ynnn n y yyyyy",
  "three no that end at publish, and stop": "yynnn y",
  "all at once": "a",
  "all at git": "yyya",
  "quit at once": "q",
  "quit at git": "yyyq",
  "quit at publish": "yyyyq",
  "quit at the last save": "yyyyy q",
  "input ends at once": "",
  "input ends at build": "yy",
  "input ends at publish": "yyyy",
};

// The workspace asks for two saves, an install, two builds, git and two publishes.
const WORKSPACE_ANSWERS = {
  "yes to each": "yy y yy y yy yyyyy",
  "no at the second save": "yn y y y y",
  "no at the first build": "yy y ny y yy yyyyy",
  "no at git": "yy y yy n yy yyyyy",
  "no at the first publish": "yy y yy y n",
  "no at the second publish": "yy y yy y yn",
  "three no in a row, and stop": "yy n nn y",
  "all at the second save": "ya",
  "quit at the second publish": "yy y yy y yq",
  "input ends at the second publish": "yy y yy y y",
};

// Here the test step asks too, before git.
const CUSTOM_GIT_ANSWERS = {
  "yes to each": "yyyyyy yyyyyy",
  "no at git": "yyyyny yyyyyy",
  "no at the last publish": "yyyyyy yyyyyn",
  "quit at publish": "yyyyyq",
};

const ANSWERS = {
  "separate-built-in": SEPARATE_ANSWERS,
  "separate-custom": SEPARATE_ANSWERS,
  "separate-custom-git": CUSTOM_GIT_ANSWERS,
  "separate-npm": { "yes to each": "yyyyy yyyyy" },
  "separate-failing": { "yes to each": "yyyyy yyyyy" },
  "separate-untracked": { "yes to each": "y yyyyy yyyyy", "no to the file": "n", "input ends at once": "" },
  "branching-custom": {
    "yes to each": "y".repeat(30),
    "no at the second save": `yyyyy n ${"y".repeat(20)}`,
    "no at the third publish": `yyyyy yyyyy yyyyn ${"y".repeat(15)}`,
    "quit at the third install": "yyyyy yyyyy yq",
  },
  "workspace-built-in": WORKSPACE_ANSWERS,
  "workspace-custom": WORKSPACE_ANSWERS,
};

/** The built-in publish is asked about before the commit is made, so a run that stops there has done less than it had. */
const STOPS_BEFORE_COMMIT = /^(separate|workspace)-built-in: (quit|input ends) at (the second )?publish$/;

export const ANSWER_CASES = Object.entries(ANSWERS).flatMap(([setup, scripts]) =>
  Object.entries(scripts).map(([title, answers]) => ({
    setup,
    title,
    answers,
    stopsBeforeCommit: STOPS_BEFORE_COMMIT.test(`${setup}: ${title}`),
    ...SETUPS[setup],
  })),
);

export const EVENT_CASES = [
  ...Object.entries(SETUPS).map(([setup, fields]) => ({ setup, title: "no questions", ...fields })),
  ...["separate-built-in", "workspace-built-in"].map((setup) => ({
    setup,
    title: "a failed build",
    ...SETUPS[setup],
    shellCommands: { build: FAILS_IN_APP },
  })),
  ...["separate-built-in", "separate-custom"].flatMap((setup) => [
    { setup, title: "a declined build and save", answers: "yynyy n", ...SETUPS[setup] },
    { setup, title: "a declined git and publish", answers: "yyyny yyynn", ...SETUPS[setup] },
    { setup, title: "a quit", answers: "yyyyy yyq", ...SETUPS[setup] },
  ]),
  // With the built-in publish, the no is now reported before the git step starts.
  { setup: "separate-custom", title: "a declined publish", answers: "yyyyn", ...SETUPS["separate-custom"] },
];
