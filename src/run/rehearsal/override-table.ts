import type { ManagerName } from "../../packages/manager";
import { isOpen } from "../../plan/range";
import type { Redirect } from "./redirects";

/** How to make one package manager install a tarball in the place of a release. */
export interface Overriding {
  /** Where it reads overrides, in the install's root. All are merged; the first in each file is written. */
  readonly tables: readonly (readonly [file: string, ...path: string[]])[];
  /** The keys of overrides that catch this request, and as few others as the manager allows. */
  readonly selectors: (redirect: Redirect) => readonly string[];
  /**
   * `rewritten`: the install's own ranges name the tarballs, and everything is put back after the install.
   * `overridden`: overrides catch those too, and stay, as the manager runs no script once they differ from its lockfile.
   */
  readonly ownRanges: "rewritten" | "overridden";
  /** Whether a workspace that links plain ranges also links those of the packages that it installs. */
  readonly linksDeep: boolean;
}

export const OVERRIDING: Readonly<Record<ManagerName, Overriding>> = {
  npm: {
    tables: [["package.json", "overrides"]],
    selectors: (redirect) => [`${redirect.key}@${narrowest(redirect)}`],
    ownRanges: "rewritten",
    linksDeep: true,
  },
  pnpm: {
    // The manifest up to pnpm 10, its own file from then on.
    tables: [
      ["package.json", "pnpm", "overrides"],
      ["package.json", "resolutions"],
      ["pnpm-workspace.yaml", "overrides"],
    ],
    selectors: byOverlapOrText,
    ownRanges: "overridden",
    linksDeep: false,
  },
  yarn: {
    tables: [["package.json", "resolutions"]],
    selectors: ({ parent, key }) => [`**/${parent}/${key}`],
    ownRanges: "rewritten",
    linksDeep: true,
  },
  "yarn-berry": {
    tables: [["package.json", "resolutions"]],
    // Its selectors have no way to spell a slash or an empty range.
    selectors: ({ key, written, text }) =>
      [written, text].map((range) => (/^[^/]+$/.test(range) ? `${key}@${range}` : key)),
    ownRanges: "overridden",
    linksDeep: true,
  },
  bun: {
    tables: [
      ["package.json", "overrides"],
      ["package.json", "resolutions"],
    ],
    selectors: byOverlapOrText,
    ownRanges: "rewritten",
    linksDeep: true,
  },
};

/** A selector catches each range that it overlaps. To semver, a prerelease alone overlaps not even its own caret range. */
function narrowest({ tarball: { version }, range }: Redirect): string {
  return version.pre === "" ? version.text : range;
}

/** An alias, a catalog or a dist-tag is caught by its very text. */
function byOverlapOrText(redirect: Redirect): string[] {
  const { key, written, text, range } = redirect;
  const isRange = (value: string): boolean => value === range && (value === "" || !isOpen(value));
  return [written, text].map((value) => `${key}@${isRange(value) ? narrowest(redirect) : value}`);
}
