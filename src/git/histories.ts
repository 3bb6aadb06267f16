import { availableParallelism } from "node:os";
import type { Package } from "../packages/package";
import { Slots } from "../system/limiter";
import type { Host } from "../system/process";
import { RepositoryHistory } from "./history";
import { findRepositories, type Repository } from "./repositories";

/** The scanned packages' repositories, each with one history that all questions of a command share. */
export class Histories {
  private readonly repositories: ReadonlyMap<Package, Repository>;
  private readonly family: ReadonlySet<string | null>;
  private readonly known = new Map<Repository, RepositoryHistory>();

  constructor(packages: readonly Package[], host: Host) {
    this.repositories = findRepositories(packages, host);
    this.family = new Set(packages.map(({ name }) => name));
  }

  of(repository: Repository): RepositoryHistory {
    const history = this.known.get(repository) ?? new RepositoryHistory(repository, this.family);
    this.known.set(repository, history);
    return history;
  }

  /** Calls `read` once for each repository that has such packages, for several repositories at a time. */
  async readEach(
    isWanted: (pkg: Package) => boolean,
    read: (repository: Repository, packages: readonly Package[]) => Promise<unknown>,
  ): Promise<void> {
    const slots = new Slots(2 * availableParallelism());
    const reading = [...new Set(this.repositories.values())].map((repository) => {
      const packages = [...repository.packages.values()].filter(isWanted);
      return packages.length > 0 && slots.use(() => read(repository, packages));
    });
    await Promise.all(reading);
  }
}
