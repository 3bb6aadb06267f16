import { constants, existsSync, lstatSync, realpathSync } from "node:fs";
import { chmod, copyFile, mkdir, stat, symlink } from "node:fs/promises";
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

  /** Copies a file or a directory, if it is there. `within` holds the directories that led to it. */
  async copy(from: string, to = this.copyOf(from), within: readonly string[] = []): Promise<void> {
    if (this.host.signal?.aborted) throw interrupted();
    // A link that leads nowhere is left out too: a write through it would create its target.
    if (!existsSync(from) || isInside(this.scratch, from)) return;
    const stats = lstatSync(from);
    if (stats.isDirectory()) return this.copyDirectory(from, to, [...within, from]);
    if (lstatSync(to, { throwIfNoEntry: false })) return;
    await mkdir(dirname(to), { recursive: true });
    if (stats.isSymbolicLink()) return this.copyLink(realpathSync(from), to, within);
    if (!stats.isFile()) return;
    await copyFile(from, to, constants.COPYFILE_FICLONE);
    if (!(stats.mode & constants.S_IWUSR)) await chmod(to, stats.mode | constants.S_IWUSR);
  }

  private async copyDirectory(from: string, to: string, within: readonly string[]): Promise<void> {
    await mkdir(to, { recursive: true });
    const files = await this.list(from);
    for (let at = 0; at < files.length; at += FILES_AT_ONCE) {
      const copies = files
        .slice(at, at + FILES_AT_ONCE)
        .map((file) => this.copy(join(from, file), join(to, file), within));
      // Nothing may still be writing when a failure has the scratch area removed.
      await Promise.allSettled(copies);
      await Promise.all(copies);
    }
  }

  private async copyLink(target: string, to: string, within: readonly string[]): Promise<void> {
    if (this.trees.some((tree) => isInside(tree, target))) {
      const type = (await stat(target)).isDirectory() ? "junction" : "file";
      await symlink(relative(dirname(to), this.copyOf(target)) || ".", to, type);
    } else if (!within.some((directory) => isInside(target, directory))) await this.copy(target, to, within);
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
