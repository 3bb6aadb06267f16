import { lstatSync } from "node:fs";
import type { Problem } from "../checks/problems";
import { expected, PropagateError } from "../errors";
import { isInside } from "../files/paths";
import { withoutCredentials } from "../forges/remote-url";
import { clone } from "../git/clone";
import { statePaths } from "../journal/directory";
import { withLock } from "../journal/lock";
import { type MissingClone, neededClones, notExcluded } from "../packages/missing";
import { loadProject, type Project } from "../packages/project";
import { scanWouldReach } from "../packages/reach";
import { Slots } from "../system/limiter";
import type { Environment, TtyMode } from "../system/process";
import { redactor } from "../system/redact";

const CLONES_AT_ONCE = 8;

export interface CloneReport {
  readonly cloned: readonly string[];
  readonly warnings: readonly string[];
  /** For the repositories that a run needs, and that are still missing. */
  readonly error: PropagateError | undefined;
}

/**
 * Clones the missing repositories that are not excluded. An ignored one is tried too, as the entry may mean only the
 * root package of a workspace, but its failure is a mere warning.
 */
export async function cloneMissing(
  cwd: string,
  exclude: readonly string[],
  env: Environment,
  ttyMode: TtyMode | undefined,
): Promise<CloneReport> {
  const slots = new Slots(CLONES_AT_ONCE);
  const tried = new Map<string, Problem | undefined>();
  let project = loadProject(cwd);
  // A repository inside another waits for the next round.
  for (let round = dueIn(project); round.length > 0; round = dueIn(project)) {
    const cloneOne = (one: MissingClone): Promise<Problem | undefined> =>
      slots.use(() => attempt(project, one, env, ttyMode));
    const problems = await withLock(statePaths(project.root), () => Promise.all(round.map(cloneOne)));
    for (const [at, { directory }] of round.entries()) tried.set(directory, problems[at]);
    project = loadProject(cwd);
  }

  function dueIn(project: Project): MissingClone[] {
    const isWaiting = ({ path }: MissingClone): boolean =>
      project.missing.some((other) => other.path !== path && isInside(other.path, path));
    return notExcluded(project, exclude).filter((one) => !tried.has(one.directory) && !isWaiting(one));
  }

  const hide = redactor(env, undefined);
  const needed = new Set(neededClones(project, exclude).map(({ directory }) => directory));
  const failures = [...tried].flatMap(([directory, problem]) =>
    problem
      ? [{ directory, message: hide(`${directory} was not cloned: ${problem.message}.`), hint: problem.hint }]
      : [],
  );
  const fatal = failures.filter(({ directory }) => needed.has(directory));
  const hints = new Set(fatal.map(({ hint }) => hint));
  return {
    cloned: [...tried].flatMap(([directory, problem]) => (problem ? [] : directory)),
    warnings: failures.filter((failure) => !fatal.includes(failure)).map(({ message }) => message),
    error:
      fatal[0] &&
      new PropagateError(
        "git",
        fatal.map(({ message }) => message).join("\n"),
        `${[...hints].join(" ")} To go on without a repository, give its path to --exclude, as in "--exclude ${fatal[0].directory}".`,
      ),
  };
}

async function attempt(
  project: Project,
  missing: MissingClone,
  env: Environment,
  ttyMode: TtyMode | undefined,
): Promise<Problem | undefined> {
  try {
    if (lstatSync(missing.path, { throwIfNoEntry: false }))
      return { message: "it exists, but holds no repository", hint: "Remove what is in the way, or clone by hand." };
    if (!scanWouldReach(project, missing.path)) {
      const hint = 'Correct the path under "repositories", or widen the scan with "directories" or "depth".';
      return { message: "the scan would not look there", hint };
    }
    const complaint = await clone(missing, project.root, { env }, ttyMode);
    if (complaint === undefined) return undefined;
    return {
      message: withoutCredentials(`"git clone ${missing.address}" failed (${complaint})`),
      hint: 'Check the address under "repositories", the network and your access.',
    };
  } catch (thrown) {
    const error = expected(thrown);
    if (error.code === "interrupted") throw error;
    return error;
  }
}
