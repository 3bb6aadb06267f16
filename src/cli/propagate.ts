import { existsSync } from "node:fs";
import { findOrigins } from "../api/origins";
import { expose, prepare } from "../api/plan";
import { expected, PropagateError } from "../errors";
import { statePaths } from "../journal/directory";
import type { Package } from "../packages/package";
import { assertConfigured, loadProject, type Project } from "../packages/project";
import { enclosingPackage } from "../packages/references";
import { assertBumpPolicy } from "../plan/bumps";
import { renderJson } from "../ui/messages";
import { writeLines } from "../ui/output";
import { renderPlan } from "../ui/plan";
import { wrapFor } from "../ui/wrap";
import { nearestCommand } from "./commands";
import { type CommandContext, questionsOutput, report, warn } from "./context";

/** `propagate [package...]`. */
export async function propagate(context: CommandContext, packages: readonly string[]): Promise<void> {
  const { flags, out } = context;
  let pulled: object | undefined;
  if (flags.pull) {
    // Package names are checked only afterwards, as the pull may bring the package that is named.
    assertBumpPolicy(flags);
    pulled = await (await import("./pull")).pull(context, openFor(context, packages));
  }
  const project = openFor(context, packages);
  warn(context, project.warnings);
  if (pulled && packages.length === 0 && isMerePull(context, project)) return report(context, pulled, () => []);
  const origins = packages.length > 0 || flags.changed ? packages : [await chooseOrigin(context, project)];
  if (flags.try !== undefined) return (await import("./trial")).trialCommand(context, project, origins, flags.try);
  const source = await prepare(project, { ...flags, origins }).catch((error: unknown) => {
    throw withCommandHint(error, packages[0], project);
  });
  const { notes, warnings } = source.plan;
  warn(context, warnings.slice(project.warnings.length));
  if ((flags.dryRun || flags.rehearse) && existsSync(statePaths(project.root).journal)) {
    warn(context, ['A run is unfinished, so this plan starts from its changes. See "propagate status".']);
  }

  const plan = expose(source);
  if (!flags.dryRun) await (await import("./run")).carryOut(context, plan);
  else if (flags.json) writeLines(out, renderJson(plan, 2));
  else if (!flags.brief) writeLines(out, wrapFor(out, renderPlan(plan, notes, out.paint)));
  else {
    const [{ routesOfPlan }, { renderBrief }] = await Promise.all([import("../release/routes"), import("../ui/brief")]);
    const routeOf = await routesOfPlan(source, flags.pullRequest);
    writeLines(out, renderBrief(plan, { routeOf, notes }, out));
  }
}

function openFor({ flags, cwd }: CommandContext, [first]: readonly string[]): Project {
  const project = loadProject(cwd, flags.exclude);
  try {
    if (!flags.dryRun && !flags.rehearse && flags.try === undefined) assertConfigured(project);
  } catch (error) {
    throw withCommandHint(error, first, project);
  }
  return project;
}

/** The first word may be a mistyped command, unless it names a package or is closer to one. */
function withCommandHint(thrown: unknown, first: string | undefined, project: Project): PropagateError {
  const error = expected(thrown);
  const { code, message, hint } = error;
  const mayBeCommand = code === "no-config" || (code === "unknown-package" && !hint.startsWith("Did you mean"));
  const meant = first && mayBeCommand && !namesOrigin(project, first) && nearestCommand(first);
  return meant && meant !== first
    ? new PropagateError(code, message, `Did you mean the command "${meant}"? ${hint}`)
    : error;
}

function namesOrigin(project: Project, argument: string): boolean {
  try {
    return findOrigins(project, [argument], new Set()).packages.length > 0;
  } catch (error) {
    return expected(error).code !== "unknown-package";
  }
}

/** Nothing asks for a plan, and nobody is there to choose a package, as in the first step of a CI job. */
function isMerePull(context: CommandContext, project: Project): boolean {
  const ofPull = ["pull", "exclude", "cwd", "json", "quietly", "verbose"];
  return (
    Object.keys(context.flags).every((flag) => ofPull.includes(flag)) && !impliedOrigin(project) && !canAsk(context)
  );
}

function canAsk(context: CommandContext): boolean {
  return Boolean(process.stdin.isTTY && questionsOutput(context).terminal);
}

function impliedOrigin(project: Project): Package | undefined {
  const enclosing = enclosingPackage(project);
  // The root of a workspace counts as a package only if it is released.
  const isMereRoot = enclosing?.workspace?.path === enclosing?.path && (enclosing?.private || !enclosing?.version);
  return isMereRoot ? undefined : enclosing;
}

async function chooseOrigin(context: CommandContext, project: Project): Promise<string> {
  const implied = impliedOrigin(project);
  if (implied) return implied.path;

  const candidates = project.packages.filter(({ name, version }) => name !== null && version !== null);
  if (!canAsk(context) || candidates.length === 0) {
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
  return asking(context, (ask) =>
    ask.pick(
      "Which package has changed?",
      choicesOf(candidates, ({ path }) => path),
    ),
  );
}
