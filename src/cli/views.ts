import { checkProject } from "../api/check";
import { graphOf } from "../api/graph";
import { statusOf } from "../api/status";
import type { Project } from "../packages/project";
import { renderCheck } from "../ui/check";
import { renderDot, renderMermaid } from "../ui/diagrams";
import { renderStatus } from "../ui/status";
import { renderTree } from "../ui/tree";
import { wrapFor } from "../ui/wrap";
import { type CommandContext, openProject, report, warn } from "./context";

export async function status(context: CommandContext, reference: string | undefined): Promise<void> {
  const { flags, out } = context;
  const complete = Boolean(flags.json || flags.verbose);
  const { status, skipped } = await statusOf(openToView(context), { reference, complete });
  report(context, status, () => wrapFor(out, renderStatus(status, skipped, out, complete || reference !== undefined)));
}

export function graph(context: CommandContext, reference: string | undefined, format: string): void {
  const result = graphOf(openToView(context), reference);
  const flags = { json: context.flags.json || format === "json" };
  const render = format === "mermaid" ? renderMermaid : format === "dot" ? renderDot : renderTree;
  report({ ...context, flags }, result, () => render(result, context.out.paint));
}

export function check(context: CommandContext): void {
  const result = checkProject(openToView(context));
  report(context, result, () => wrapFor(context.out, renderCheck(result, context.out.paint)));
  if (!result.ok) process.exitCode = 1;
}

/** In the wrong directory, a view would otherwise report that all is well. */
function openToView(context: CommandContext): Project {
  const project = openProject(context);
  if (project.packages.length === 0) warn(context, [`Found no packages in ${project.root}.`]);
  return project;
}
