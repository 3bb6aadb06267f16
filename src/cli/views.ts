import { checkProject } from "../api/check";
import { graphOf } from "../api/graph";
import { statusOf } from "../api/status";
import type { Project } from "../packages/project";
import { renderCheck } from "../ui/check";
import { renderDot, renderMermaid } from "../ui/diagrams";
import { renderStatus } from "../ui/status";
import { renderTree } from "../ui/tree";
import { wrapFor } from "../ui/wrap";
import { type Invocation, openProject, report, warn } from "./invocation";

export async function status(invocation: Invocation, reference: string | undefined): Promise<void> {
  const { flags, out } = invocation;
  const complete = Boolean(flags.json || flags.verbose);
  const { status, skipped } = await statusOf(openToView(invocation), { reference, complete });
  report(invocation, status, () =>
    wrapFor(out, renderStatus(status, skipped, out, complete || reference !== undefined)),
  );
}

export function graph(invocation: Invocation, reference: string | undefined, format: string): void {
  const result = graphOf(openToView(invocation), reference);
  const flags = { json: invocation.flags.json || format === "json" };
  const render = format === "mermaid" ? renderMermaid : format === "dot" ? renderDot : renderTree;
  report({ ...invocation, flags }, result, () => render(result, invocation.out.paint));
}

export function check(invocation: Invocation): void {
  const result = checkProject(openToView(invocation));
  report(invocation, result, () => wrapFor(invocation.out, renderCheck(result, invocation.out.paint)));
  if (!result.ok) process.exitCode = 1;
}

/** In the wrong directory, a view would otherwise report that all is well. */
function openToView(invocation: Invocation): Project {
  const project = openProject(invocation);
  if (project.packages.length === 0) warn(invocation, [`Found no packages in ${project.root}.`]);
  return project;
}
