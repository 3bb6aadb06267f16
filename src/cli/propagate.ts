import { existsSync } from "node:fs";
import { expose, prepare } from "../api/plan";
import { PropagateError } from "../errors";
import type { Project } from "../packages/project";
import { enclosingPackage } from "../packages/references";
import { oneByOne } from "../plan/view";
import { statePaths } from "../run/journal/directory";
import { renderJson } from "../ui/messages";
import { writeLines } from "../ui/output";
import { renderPlan } from "../ui/plan";
import { type Invocation, openProject, questionsOutput, warn } from "./invocation";

/** `propagate [package...]`. */
export async function propagate(invocation: Invocation, packages: readonly string[]): Promise<void> {
  const { flags, out } = invocation;
  const project = openProject(invocation, { toChange: !flags.dryRun && !flags.rehearse });
  const origins = packages.length > 0 || flags.changed ? packages : [await chooseOrigin(invocation, project)];
  const source = await prepare(project, { ...flags, origins });
  const { updates, held, notes, warnings } = source.plan;
  warn(invocation, warnings.slice(project.warnings.length));
  if ((flags.dryRun || flags.rehearse) && existsSync(statePaths(project.root).journal)) {
    warn(invocation, ['A run is unfinished, so this plan starts from its changes. See "propagate status".']);
  }

  if (!flags.dryRun) await (await import("./run")).carryOut(invocation, expose(source));
  else if (flags.json) writeLines(out, renderJson(expose(source), 2));
  else writeLines(out, renderPlan({ updates: oneByOne(updates), held }, notes, out.paint));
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
