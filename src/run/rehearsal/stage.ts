import { titleOf } from "../../packages/package";
import type { Project } from "../../packages/project";
import type { Command } from "../../tools/process";
import type { Release } from "../../tools/release";
import type { Batch } from "../batches";
import type { Run, Some } from "../context";
import type { Step } from "../events";
import { type Failed, type Job, runTask } from "../job";
import { type Place, sharedSubject } from "../places";
import type { Session } from "../session";
import type { IsServed } from "./availability";
import type { Part } from "./parts";
import type { Tarball } from "./redirects";
import type { Scratch } from "./scratch";

type Setting = Pick<Stage, "session" | "project" | "fresh" | "scratch" | "parts" | "placeOf" | "isServed">;

/** A rehearsal while it runs: what it works with, and what has become of each part, by id. */
export class Stage {
  readonly session: Session;
  readonly project: Project;
  /** The origins that are out already, which a run exempts from a release-age gate. */
  readonly fresh: readonly Release[];
  readonly scratch: Scratch;
  readonly parts: readonly Part[];
  /** Gives the original, which is only read. */
  readonly placeOf: Run["placeOf"];
  readonly isServed: IsServed;
  readonly saved = new Set<number>();
  readonly tarballs = new Map<number, Tarball>();
  readonly failures = new Map<number, Failed & { readonly title: string; readonly step: Step }>();
  /** By directory: takes back the overrides that its last install left in place. */
  readonly undo = new Map<string, () => void>();

  constructor(setting: Setting) {
    this.session = setting.session;
    this.project = setting.project;
    this.fresh = setting.fresh;
    this.scratch = setting.scratch;
    this.parts = setting.parts;
    this.placeOf = setting.placeOf;
    this.isServed = setting.isServed;
  }

  copyOf({ pkg }: Part): Place {
    const place = this.placeOf(pkg);
    const [path, rootPath] = [this.scratch.copyOf(place.site.path), this.scratch.copyOf(place.site.rootPath)];
    return { ...place, pkg: { ...place.pkg, path }, site: { ...place.site, path, rootPath }, repository: undefined };
  }

  restore({ site }: Place): void {
    this.undo.get(site.rootPath)?.();
    this.undo.delete(site.rootPath);
  }

  /** Every part that these wait for, at any distance. */
  before(parts: readonly Part[]): number[] {
    const ids = new Set(parts.flatMap(({ after }) => after));
    for (const id of ids) for (const earlier of this.parts[id]?.after ?? []) ids.add(earlier);
    return [...ids];
  }

  isBlocked(part: Part): boolean {
    return this.failures.size > 0 && this.before([part]).some((id) => this.failures.has(id));
  }

  goesOn(part: Part): boolean {
    return !this.failures.has(part.id) && !this.isBlocked(part);
  }

  /** Takes one step for these parts. Its failure is theirs, and stops nothing else. */
  async take(
    batch: Batch,
    parts: Some<Part>,
    step: Step,
    command: string,
    body: (job: Job) => Promise<void>,
  ): Promise<void> {
    const subject = sharedSubject(parts, this.placeOf(parts[0].pkg));
    const task = { subject, id: parts[0].id, step, command, priority: batch.priority, logs: this.scratch.logs };
    const failed = await runTask(this.session, task, body);
    const failure = failed && { ...failed, title: titleOf(subject), step };
    if (failure) for (const { id } of parts) this.failures.set(id, failure);
  }

  /** Keeps a script's git from finding a repository above the scratch area, or the one that a hook runs in. */
  confined(command: Command): Command {
    const git = {
      GIT_CEILING_DIRECTORIES: this.scratch.path,
      GIT_DIR: undefined,
      GIT_WORK_TREE: undefined,
      GIT_INDEX_FILE: undefined,
    };
    return { ...command, env: { ...command.env, ...git } };
  }
}
