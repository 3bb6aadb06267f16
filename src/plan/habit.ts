import { plainVersion } from "./version";

/** A text with gaps: the version goes between each two of its parts. Nothing in a part is a placeholder. */
export type Form = readonly string[];

/** How one package's releases look in its repository. Plain data, fixed when a run starts. */
export interface Habit {
  /** `null` for a package that gets no tag. */
  readonly tag: Form | null;
  /** False while its git step is not built in, or `gitTags` is off. */
  readonly makesTag: boolean;
  /** Whether the tag stands for its whole repository, which has several packages. */
  readonly sharesTag: boolean;
  /** `null` for a lightweight tag. */
  readonly tagMessage: Form | null;
  /** `null` for the default. */
  readonly commitMessage: Form | null;
  /** What the package manager's settings ask for. Git applies its own. */
  readonly signsTag: boolean;
  readonly signsCommit: boolean;
}

/** By directory. A package outside a repository has none. */
export type Habits = Readonly<Record<string, Habit>>;

/** The commits that a package has had since its last release. */
export interface Ships {
  readonly commits: number;
  /** Of those, the conventional commits of type `feat`, and the breaking ones of any type. */
  readonly features: number;
  readonly breaking: number;
  /** False when a shallow clone ends before the last release, so that there may be more. */
  readonly complete: boolean;
}

export function fill(form: Form, version: string): string {
  return form.join(plainVersion(version));
}

/** The tag that a plan shows for that version, if any. */
export function plannedTag(habit: Habit | undefined, version: string | null): string | null {
  return habit?.makesTag && habit.tag && version !== null ? fill(habit.tag, version) : null;
}
