import { constants, existsSync, lstatSync, realpathSync, statSync } from "node:fs";
import { chmod, copyFile, mkdir, symlink } from "node:fs/promises";
import { dirname, join, relative } from "node:path";
import { interrupted } from "../errors";
import { isInside } from "../files/paths";
import { Git } from "../git/git";
import { repositoryOf } from "../git/repositories";
import type { Host } from "../system/process";

/** What is tracked below a `node_modules`, such as a test's fixture, is source like any other. */
const LIST = ["ls-files", "-z", "--cached", "--others", "--exclude-standard", "--exclude=node_modules"];
const LEFT_OUT = /(^|\/)\.propagate(\/|$)/;
const FILES_AT_ONCE = 32;

/** One thing to copy. For a link, `from` is the original that it leads to. */
export interface Entry {
  readonly kind: "directory" | "file" | "link";
  readonly from: string;
  readonly to: string;
}

/** Copies what git tracks or would track. No link in the copy leads back to an original. */
export class Copier {
  private readonly trees: readonly string[];
  private readonly copyOf: (original: string) => string;
  private readonly scratch: string;
  private readonly host: Host;
  private emptyRepository: Promise<string> | undefined;

  constructor(trees: readonly string[], copyOf: (original: string) => string, scratch: string, host: Host) {
    this.trees = trees;
    this.copyOf = copyOf;
    this.scratch = scratch;
    this.host = host;
  }

  /** What a copy of a file or a directory consists of. `within` holds the directories that led to it. */
  async entriesOf(from: string, to = this.copyOf(from), within: readonly string[] = []): Promise<Entry[]> {
    if (this.host.signal?.aborted) throw interrupted();
    // A link that leads nowhere is left out too: a write through it would create its target.
    if (!existsSync(from) || isInside(this.scratch, from)) return [];
    const stats = lstatSync(from);
    if (stats.isSymbolicLink()) {
      const target = realpathSync(from);
      if (this.trees.some((tree) => isInside(tree, target))) return [{ kind: "link", from: target, to }];
      return within.some((directory) => isInside(target, directory)) ? [] : this.entriesOf(target, to, within);
    }
    if (!stats.isDirectory()) return stats.isFile() ? [{ kind: "file", from, to }] : [];
    const entries: Entry[][] = [[{ kind: "directory", from, to }]];
    for (const file of await this.list(from))
      entries.push(await this.entriesOf(join(from, file), join(to, file), [...within, from]));
    return entries.flat();
  }

  /** What is there already stays. */
  async write(entries: readonly Entry[]): Promise<void> {
    for (let at = 0; at < entries.length; at += FILES_AT_ONCE) {
      if (this.host.signal?.aborted) throw interrupted();
      const copies = entries.slice(at, at + FILES_AT_ONCE).map((entry) => this.writeOne(entry));
      // Nothing may still be writing when a failure has the scratch area removed.
      await Promise.allSettled(copies);
      await Promise.all(copies);
    }
  }

  private async writeOne({ kind, from, to }: Entry): Promise<void> {
    const stats = statSync(from, { throwIfNoEntry: false });
    if (!stats || lstatSync(to, { throwIfNoEntry: false })) return;
    await mkdir(kind === "directory" ? to : dirname(to), { recursive: true });
    if (kind === "link")
      await symlink(relative(dirname(to), this.copyOf(from)) || ".", to, stats.isDirectory() ? "junction" : "file");
    if (kind !== "file") return;
    await copyFile(from, to, constants.COPYFILE_FICLONE);
    if (!(stats.mode & constants.S_IWUSR)) await chmod(to, stats.mode | constants.S_IWUSR);
  }

  /** A submodule or a nested repository is listed as one entry, its directory. */
  private async list(directory: string): Promise<string[]> {
    const git = new Git(directory, this.host);
    const namesIn = (output: string): string[] =>
      [...new Set(output.replaceAll("/\0", "\0").split("\0"))].filter(
        (file) => !/^\.?$/.test(file) && !LEFT_OUT.test(file),
      );
    const files = repositoryOf(directory, this.host) ? namesIn((await git.tryRead(...LIST)) ?? "") : [];
    if (files.length > 0) return files;

    // No repository knows this directory, but its own .gitignore files still count.
    const path = join(this.scratch, "empty.git");
    this.emptyRepository ??= new Git(this.scratch, this.host).read("init", "--quiet", "--bare", path);
    await this.emptyRepository;
    return namesIn(await git.read(`--git-dir=${path}`, "--work-tree=.", ...LIST));
  }
}
