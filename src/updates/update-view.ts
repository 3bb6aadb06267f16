import { PropagateError } from "../errors";
import type { RepositoryHistory } from "../git/history";
import type { Repository } from "../git/repositories";
import type { Graph } from "../plan/relations";
import type { Update } from "../plan/update";
import { plainVersion } from "../plan/version";
import type { Variables } from "../system/shell";
import type { BatchView } from "./batch-view";
import { Progress } from "./progress";
import type { RunFlags, RunView } from "./run-view";
import type { Target } from "./targets";

/** An update, together with its package as the scan found it. */
export class UpdateView extends Progress {
  constructor(
    private readonly run: RunView,
    first: Update,
    readonly batch: BatchView,
  ) {
    super(run.state, first);
  }

  get options(): RunFlags {
    return this.run.options;
  }

  get target(): Target {
    return this.run.targets.of(this.pkg);
  }

  /** Throws for a package that is in none. */
  get repository(): Repository {
    const { repository } = this.target;
    if (repository) return repository;
    throw noRepository(this.pkg.directory);
  }

  /** An update without a version of its own, such as a follow-up, has the one in its manifest. */
  get variables(): Variables {
    const { pkg, version } = this;
    if (version === null) return this.batch.variablesOf(this.target);
    const previousVersion = plainVersion(pkg.version ?? "");
    return { ...this.release, previousVersion, directory: this.target.location.path };
  }

  /** The members of a batch share a commit, so one that wants a request decides for all. What has begun stays as it began. */
  get goesByRequest(): boolean {
    if (this.request || (this.isDone("commit") && this.output("commit")?.forRequest)) return true;
    if (this.isDone("push") || this.goesAhead) return false;
    const { settings, repository } = this.target;
    return settings.shellCommands.git === undefined && repository !== undefined && this.batch.wantsRequest;
  }

  /** A hash of the parts of its manifest that the plan was made from. */
  get fingerprint(): string | undefined {
    return this.state.header.fingerprints[this.pkg.directory];
  }

  /** Where a file is that the plan names relative to the root. */
  readonly pathOf = (file: string): string => this.run.options.pathOf(file);

  /** The update that releases a package. An origin whose version is out already has none. */
  releaseOf(directory: string): UpdateView | undefined {
    return this.run.releaseOf(directory);
  }

  /** The version that a package has once its update is saved, or else the one that it has now. */
  versionOf(directory: string): string {
    return this.run.versionOf(directory);
  }

  targetOf(directory: string): Target {
    return this.run.targets.of({ directory });
  }

  /** The scanned packages and their ranges on each other. */
  get graph(): Graph {
    return this.run.targets.graph;
  }

  history(): Promise<RepositoryHistory> {
    return this.run.targets.historyOf(this.repository);
  }
}

export function noRepository(directory: string): PropagateError {
  const hint = 'Run "git init" there, or set its git step to "".';
  return new PropagateError("git", `${directory} is not in a git repository.`, hint);
}
