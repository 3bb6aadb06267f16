import type { BadPackage, RollbackResult } from "../engine/events";
import type { Paint } from "./output";

export function renderBadVersions(packages: readonly BadPackage[], paint: Paint, _most: number): string[] {
  return packages.map(({ name }) => paint.bold(name));
}

export function renderRollback(results: readonly RollbackResult[], paint: Paint, _most: number): string[] {
  return results.map(({ name }) => paint.bold(name));
}
