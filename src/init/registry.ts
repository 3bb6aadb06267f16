import { expected } from "../errors";
import { isPublishable } from "../packages/package";
import { loadProject } from "../packages/project";
import { createRegistry } from "../registry/registry";
import type { Host } from "../system/process";
import { publisherOf, resolveTargets } from "../updates/targets";

/** Whether most of the packages below a directory go to the public registry. It reads settings, and sends no request. */
export async function goesToPublicRegistry(root: string, host: Host): Promise<boolean> {
  try {
    const project = loadProject(root);
    const [targets, registry] = [resolveTargets(project, host), createRegistry(host)];
    const packages = project.packages.filter(isPublishable);
    let count = 0;
    for (const pkg of packages) if ((await registry.destination(publisherOf(targets.of(pkg)))).isPublic) count++;
    return count * 2 > packages.length;
  } catch (error) {
    // The scan that follows reports what is wrong.
    expected(error);
    return false;
  }
}
