import { existsSync } from "node:fs";
import { join } from "node:path";
import { expected, PropagateError } from "../errors";
import { labelOf } from "../files/paths";
import { Git } from "../git/git";
import { fastForward, fetchLag, type Lag } from "../git/pull";
import { findRepositories } from "../git/repositories";
import { statePaths } from "../journal/directory";
import { isLocked } from "../journal/lock";
import type { Project } from "../packages/project";
import type { Environment } from "../system/environment";
import { Slots, Turns } from "../system/limiter";
import type { TtyMode } from "../system/process";
import { redactor } from "../system/redact";

const FETCHES_AT_ONCE = 8;

export interface PullReport {
  readonly pulled: readonly { readonly directory: string; readonly commits: number }[];
  /** One for each repository that may be behind, and was left as it is. */
  readonly warnings: readonly string[];
}

/** Fast-forwards each repository of the project that is clean and behind its upstream. */
export async function pullAll(project: Project, env: Environment, ttyMode: TtyMode | undefined): Promise<PullReport> {
  const paths = statePaths(project.root);
  if (existsSync(paths.journal) || isLocked(paths)) {
    const hint = 'Run "propagate resume" or "propagate abort" first.';
    throw new PropagateError("unfinished-run", "A run is unfinished, so nothing is pulled.", hint);
  }
  // The root may be a repository without a package, which holds the configuration.
  const own = existsSync(join(project.root, ".git")) ? [new Git(project.root, { env })] : [];
  const found = [...own, ...findRepositories(project.packages, { env }).values()];
  const repositories = [...new Map(found.map((git) => [git.root, git])).values()];
  const [slots, turns] = [new Slots(FETCHES_AT_ONCE), new Turns()];
  const asObstacle = (error: unknown): Lag => {
    if (expected(error).code === "interrupted") throw error;
    return { obstacle: expected(error).message };
  };
  // All are looked at before any moves, as a submodule that has moved is a change in the repository around it.
  const lags = await Promise.all(
    repositories.map((git) => slots.use(() => fetchLag(git, ttyMode, turns).catch(asObstacle))),
  );

  const hide = redactor(env, undefined);
  const pulled: PullReport["pulled"][number][] = [];
  const warnings: string[] = [];
  for (const [at, git] of repositories.entries()) {
    const lag = lags[at];
    if (!lag) continue;
    const directory = labelOf(project.root, git.root);
    const obstacle = "tip" in lag ? await fastForward(git, lag.tip) : lag.obstacle;
    if (obstacle !== undefined) warnings.push(hide(`${directory} was not pulled: ${obstacle}.`));
    else if ("tip" in lag) pulled.push({ directory, commits: lag.commits });
  }
  return { pulled, warnings };
}
