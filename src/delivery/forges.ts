import type { Config } from "../config/schema";
import { PropagateError } from "../errors";
import { type Connection, connectForge } from "../forges/connect";
import type { Forge } from "../forges/forge";
import type { Git } from "../git/git";
import { repositoryOf } from "../git/repositories";
import type { Host } from "../system/process";

/** The forges of a run's repositories. It takes no scan, so that `abort` can use it too. */
export class Forges {
  private readonly connections = new Map<string, Promise<Connection>>();
  private remotes: Promise<Map<string, Map<string, string[]>>> | undefined;

  private rewritesUrls = false;

  constructor(
    /** The directories of the run's packages, on disk. */
    private readonly directories: () => readonly string[],
    private readonly host: Host,
    private readonly hosts: Config["forges"],
  ) {}

  of(git: Git, remote: string): Promise<Connection> {
    const key = `${git.root}\0${remote}`;
    const connection = this.connections.get(key) ?? this.connect(git, remote);
    this.connections.set(key, connection);
    return connection;
  }

  /** Throws for a known forge that has no token. Nothing for any other host. */
  async required(git: Git, remote: string): Promise<Forge | undefined> {
    const connection = await this.of(git, remote);
    if (connection.kind === "no-token")
      throw new PropagateError(
        "git",
        connection.message,
        "Start Propagate again with that token: a retry does not see it.",
      );
    return connection.kind === "forge" ? connection.forge : undefined;
  }

  private async connect(git: Git, remote: string): Promise<Connection> {
    this.remotes ??= this.readRemotes();
    const all = await this.remotes;
    const runUrls = [...all.values()].flatMap((own) => [...own.values()].flat());
    const [written] = all.get(git.root)?.get(remote) ?? [];
    const connect = async (url: string | undefined): Promise<Connection> =>
      url === undefined
        ? { kind: "unknown" }
        : connectForge(url, { hosts: this.hosts, runUrls: [...runUrls, url], host: this.host });
    const connection = await connect(written);
    // An `insteadOf` setting may turn a short name into the forge's address.
    return connection.kind === "unknown" && this.rewritesUrls
      ? connect(await git.tryRead("remote", "get-url", "--", remote))
      : connection;
  }

  /** By repository and by remote: the URLs as they are written. */
  private async readRemotes(): Promise<Map<string, Map<string, string[]>>> {
    const all = new Map<string, Map<string, string[]>>();
    for (const directory of this.directories()) {
      const git = repositoryOf(directory, this.host);
      if (!git || all.has(git.root)) continue;
      const listed = (await git.tryRead("config", "--get-regexp", "^(remote\\..*\\.url|url\\..*\\.insteadof)$")) ?? "";
      this.rewritesUrls ||= /^url\./m.test(listed);
      const own = new Map<string, string[]>();
      for (const [, name = "", url = ""] of listed.matchAll(/^remote\.(\S+)\.url (.*)$/gm))
        own.set(name, [...(own.get(name) ?? []), url]);
      all.set(git.root, own);
    }
    return all;
  }
}
