import { statSync } from "node:fs";
import { join, posix } from "node:path";
import { Git } from "../../git/git";
import { committedAround, differences, digestOf, type Source, SourceReader } from "../../git/source";
import type { SourceEntry } from "../../journal/records";
import { readListing, removeListing, saveListing } from "../../journal/sources";
import { LOCKFILES } from "../../packages/manager";
import { MANIFEST_FILE } from "../../packages/manifest";
import type { RunContext } from "../context";
import type { Target } from "../targets";
import { classify, type Scope, type StepChanges } from "./classify";
import { isAbove, scopeOf } from "./scope";

/** A scope's files at one moment, and how they differ from the last record of them. */
export interface Observation {
  readonly scope: Scope;
  readonly source: Source;
  readonly changed: readonly string[];
  readonly isFirst: boolean;
  readonly time: number;
}

export interface StepFacts extends Pick<StepChanges, "kind" | "members" | "planned" | "required"> {
  /** Whether the step is being done again because of what a hook or a packing script changed. */
  readonly isSecondRound: boolean;
}

const AT_ONCE_MS = 20;
const INSTALL_INPUTS = new Set([MANIFEST_FILE, "pnpm-workspace.yaml", ...LOCKFILES.map(([file]) => file)]);

/** Looks at the source before and after each step, and so tells a step's own output from any other change. */
export class SourceWatch {
  private readonly reader: SourceReader;
  private readonly scopes = new Map<string, Scope>();
  /** By scope: the digests whose lists are on disk, oldest first. */
  private readonly saved = new Map<string, string[]>();
  /** One look serves as the end of a step, and as the start of one that follows at once. */
  private readonly afterSteps = new Map<Scope, { readonly source: Source; readonly time: number }>();
  /** Files that appeared while a step was cut short. They are its output if a step writes them again. */
  private readonly unexplained = new Set<string>();

  constructor(private readonly run: RunContext) {
    // An interrupted step's output is recorded too.
    this.reader = new SourceReader({ env: run.host.env });
  }

  scopeOf(target: Target): Scope {
    const scope = this.scopes.get(target.scope) ?? scopeOf(this.run.project, target, this.run.host);
    this.scopes.set(target.scope, scope);
    return scope;
  }

  async observe(scope: Scope, afterKill = false): Promise<Observation> {
    const time = Date.now();
    const known = this.run.state.sourceOf(scope.label);
    const last = this.afterSteps.get(scope);
    this.afterSteps.delete(scope);
    const source = this.withoutLeftovers(
      scope,
      last && time - last.time < AT_ONCE_MS ? last.source : await this.readWithSurroundings(scope),
    );
    if (!known || known.digest === digestOf(source.files)) return { scope, source, time, changed: [], isFirst: !known };
    const changed = differences(readListing(this.run.paths, scope.label, known.digest) ?? new Map(), source.files);
    if (afterKill) for (const file of changed) this.unexplained.add(join(scope.path, file));
    return { scope, source, time, changed, isFirst: false };
  }

  /** The record of what was observed, if that is news. With `takesRootFiles`, changes to the root's tracked files are committed. */
  recordOf({ scope, source, changed, isFirst }: Observation, takesRootFiles: boolean): SourceEntry | undefined {
    if (!isFirst && changed.length === 0) return undefined;
    const isShared = (file: string): boolean =>
      !isAbove(file) && scope.ownerOf(file) === "" && !source.untracked.has(file);
    const shared = takesRootFiles ? changed.filter(isShared) : [];
    return this.entry(scope, source.files, changed, { cause: isFirst ? "first" : "edit", left: [], shared });
  }

  /** The record of what a step did since `before`, if it did anything, and the files that it changed. */
  async afterStep(
    before: Observation,
    facts: StepFacts,
  ): Promise<{ entry: SourceEntry; changed: string[] } | undefined> {
    const { scope } = before;
    const whole = await this.readWithSurroundings(scope);
    this.afterSteps.set(scope, { source: whole, time: Date.now() });
    const after = this.withoutLeftovers(scope, whole);
    const isRewritten = (file: string): boolean => {
      const path = join(scope.path, file);
      return this.unexplained.has(path) && (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0) >= before.time;
    };
    const created = new Set([...after.untracked].filter((file) => !before.source.files.has(file) || isRewritten(file)));
    const changed = [...new Set([...differences(before.source.files, after.files), ...created])];
    if (changed.length === 0) return undefined;

    const { state } = this.run;
    const wasDirty = (file: string): boolean =>
      (before.source.modified.has(file) || before.source.untracked.has(file)) &&
      !created.has(file) &&
      !state.touches.has(`${scope.label}/${file}`) &&
      !state.sourceOf(scope.label)?.left.has(file);
    // A script that rewrites the manifest does so for the tarball alone.
    const isForTarball = facts.kind === "packing" && changed.some((file) => posix.basename(file) === MANIFEST_FILE);
    const kind = isForTarball ? "publish" : facts.kind;
    const { left, shared } = classify({ ...facts, kind, scope, after, changed, created, wasDirty });
    const files = new Map(after.files);
    for (const { path, hash } of left) if (hash === undefined) files.delete(path);
    const isDifferent = differences(before.source.files, files).some((file) => !isAbove(file));
    const cause = isDifferent ? causeOf({ ...facts, kind }) : "step";
    return { entry: this.entry(scope, files, changed, { cause, left, shared }), changed };
  }

  async afterMerge(scope: Scope): Promise<SourceEntry> {
    this.afterSteps.delete(scope);
    const { source, changed } = await this.observe(scope);
    return this.entry(scope, source.files, changed, { cause: "merge", left: [], shared: [] });
  }

  read(scope: Scope): Promise<Source> {
    return this.reader.read(scope.path, scope.inRepository, scope.isForeign);
  }

  /** Of the files around it only commits count, as work in progress there is mostly none of the release's. */
  private async readWithSurroundings(scope: Scope): Promise<Source> {
    const source = await this.read(scope);
    if (!source.inGit || scope.depthAlone === 0) return source;
    const around = await committedAround(new Git(scope.path, { env: this.run.host.env }), scope.depthAlone);
    return { ...source, files: new Map([...source.files, ...[...around].filter(([path]) => !scope.isForeign(path))]) };
  }

  /** A step's leftover is no source, unless the user adds it to git. */
  private withoutLeftovers(scope: Scope, source: Source): Source {
    const left = this.run.state.sourceOf(scope.label)?.left;
    const isKept = (file: string): boolean =>
      !(source.untracked.has(file) && left?.has(file) && left.get(file) === undefined);
    const files = new Map([...source.files].filter(([file]) => isKept(file)));
    return { ...source, files, untracked: new Set([...source.untracked].filter(isKept)) };
  }

  private entry(
    scope: Scope,
    files: Source["files"],
    changed: readonly string[],
    fields: Pick<SourceEntry, "cause" | "left" | "shared">,
  ): SourceEntry {
    const { paths, state } = this.run;
    const digest = digestOf(files);
    saveListing(paths, scope.label, digest, files);
    // The list that the journal names stays until the new record is in it.
    const kept = [state.sourceOf(scope.label)?.digest ?? digest, digest];
    for (const old of this.saved.get(scope.label) ?? [])
      if (!kept.includes(old)) removeListing(paths, scope.label, old);
    this.saved.set(scope.label, kept);
    const affectsInstall = changed.some((file) => INSTALL_INPUTS.has(posix.basename(file)));
    return { type: "source", scope: scope.label, digest, affectsInstall, ...fields };
  }
}

/** The builds are done again after a hook only once, as a hook may change something every time. */
function causeOf({ kind, isSecondRound }: StepFacts): SourceEntry["cause"] {
  if (kind === "commit") return isSecondRound ? "hook-again" : "hook";
  return kind === "packing" ? "packing" : "step";
}
