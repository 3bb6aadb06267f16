import type { History } from "../git/history";
import type { Ships } from "../plan/habit";

/** `type(scope)!: `, perhaps behind an emoji. */
const HEADER = /^(?:[^\x20-\x7e]+ ?|:\w+: )?(?<type>[a-z]+)(?:\([^()]*\))?(?<mark>!)?: ?\S/i;
const BREAKING_FOOTER = /^BREAKING[ -]CHANGES?:/m;

/** Counts a package's unreleased commits by what Conventional Commits 1.0.0 makes of them. */
export function shipsOf({ commits, complete }: Pick<History, "commits" | "complete">): Ships {
  const standing = commits.filter(({ isCancelled }) => !isCancelled);
  const kinds = standing.map(({ commit: { subject, body } }) => {
    const { type = "", mark } = HEADER.exec(subject)?.groups ?? {};
    return {
      isFeature: type.toLowerCase() === "feat",
      isBreaking: mark !== undefined || BREAKING_FOOTER.test(`${subject}\n${body}`),
    };
  });
  return {
    commits: commits.length,
    features: kinds.filter(({ isFeature }) => isFeature).length,
    breaking: kinds.filter(({ isBreaking }) => isBreaking).length,
    complete,
  };
}
