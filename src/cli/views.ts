import { checkProject } from "../api/check";
import { graphOf } from "../api/graph";
import { statusOf } from "../api/status";
import { renderDot, renderMermaid, renderTree } from "../ui/graph";
import { renderCheck, renderStatus } from "../ui/status";
import { type Invocation, openProject, report } from "./invocation";

export async function status(invocation: Invocation): Promise<void> {
  const result = await statusOf(openProject(invocation));
  report(invocation, result, () => renderStatus(result, invocation.out.paint));
}

export function graph(invocation: Invocation, reference: string | undefined, format: string): void {
  const result = graphOf(openProject(invocation), reference);
  const flags = { json: invocation.flags.json || format === "json" };
  const render = format === "mermaid" ? renderMermaid : format === "dot" ? renderDot : renderTree;
  report({ ...invocation, flags }, result, () => render(result, invocation.out.paint));
}

export function check(invocation: Invocation): void {
  const result = checkProject(openProject(invocation));
  report(invocation, result, () => renderCheck(result, invocation.out.paint));
  if (!result.ok) process.exitCode = 1;
}
