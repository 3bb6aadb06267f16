import { existsSync } from "node:fs";
import { planIn, sourceOf } from "../api/plan";
import { PropagateError } from "../errors";
import type { Project } from "../packages/project";
import { enclosingPackage } from "../packages/references";
import { statePaths } from "../run/journal/directory";
import { renderPlan } from "../ui/plan";
import { type Invocation, openProject, questionsOutput, report, warn } from "./invocation";

/** `propagate [package...]`. */
export async function propagate(invocation: Invocation, packages: readonly string[]): Promise<void> {
  const { flags, out } = invocation;
  const project = openProject(invocation, { toChange: !flags.dryRun && !flags.rehearse });
  const origins = packages.length > 0 || flags.changed ? packages : [await chooseOrigin(invocation, project)];
  const plan = await planIn(project, { ...flags, origins });
  const { notes, warnings } = sourceOf(plan).plan;
  warn(invocation, warnings.slice(project.warnings.length));
  if ((flags.dryRun || flags.rehearse) && existsSync(statePaths(project.root).journal)) {
    warn(invocation, ['A run is unfinished, so this plan starts from its changes. See "propagate status".']);
  }

  if (flags.dryRun) report(invocation, plan, () => renderPlan(plan, notes, out.paint));
  else await (await import("./run")).carryOut(invocation, plan);
}

async function chooseOrigin(invocation: Invocation, project: Project): Promise<string> {
  const enclosing = enclosingPackage(project);
  // The root of a workspace is a package in name only, unless it is released.
  const isMereRoot = enclosing?.workspace?.path === enclosing?.path && (enclosing?.private || !enclosing?.version);
  if (enclosing && !isMereRoot) return enclosing.path;

  const candidates = project.packages.filter(({ name, version }) => name !== null && version !== null);
  if (!process.stdin.isTTY || !questionsOutput(invocation).terminal || candidates.length === 0) {
    const message =
      candidates.length === 0
        ? `There is no package with a name and a version in ${project.root}.`
        : "No package was named.";
    throw new PropagateError(
      "usage",
      message,
      'Run "propagate <package>", or "propagate" inside a package. "propagate help" has more.',
    );
  }
  const { asking, choicesOf } = await import("./asking");
  return asking(invocation, (ask) =>
    ask.pick(
      "Which package has changed?",
      choicesOf(candidates, ({ path }) => path),
    ),
  );
}
