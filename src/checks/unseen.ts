// Reports the changes that a release commit cannot include, which would make the tarball differ from the tag.
import { printable } from "../text/printable";
import { some } from "../text/words";
import type { Findings } from "./problems";

const KINDS = {
  "submodule-edit": {
    what: "has uncommitted changes inside a git submodule, which its release commit cannot take",
    hint: "Commit and push them in the submodule, or stash them there.",
  },
  "hidden-edit": {
    what: "has changes that skip-worktree or assume-unchanged hides from its release commit",
    hint: 'Run "git update-index --no-skip-worktree" and "git update-index --no-assume-unchanged" on those files, and then commit or stash the changes.',
  },
  "empty-submodule": {
    what: "has a git submodule that is not checked out, so that its files are in no tarball",
    hint: 'Run "git submodule update --init --recursive" there, or leave it out with "files" or .npmignore.',
  },
  "absent-file": {
    what: "has tracked files that are not checked out, and so are in no tarball",
    hint: 'Add them to the sparse checkout with "git sparse-checkout add", or restore them.',
  },
  "hidden-save": {
    what: "has files that the release changes, but that skip-worktree or assume-unchanged hides from its commit",
    hint: 'Run "git update-index --no-skip-worktree" and "git update-index --no-assume-unchanged" on those files.',
  },
} as const;

export interface UnseenDifference {
  readonly kind: keyof typeof KINDS;
  /** Relative to the repository's root. */
  readonly path: string;
  /** False for what is unlikely to be published. */
  readonly matters: boolean;
}

export function unseenFindings(title: string, differences: readonly UnseenDifference[]): Findings {
  const describe = (matters: boolean): { message: string; hint: string }[] =>
    Object.entries(KINDS).flatMap(([kind, { what, hint }]) => {
      const paths = differences.filter((one) => one.kind === kind && one.matters === matters).map(({ path }) => path);
      return paths.length === 0 ? [] : [{ message: `${title} ${what}: ${some(paths.map(printable))}.`, hint }];
    });
  return { problems: describe(true), notices: describe(false).map(({ message }) => message) };
}
