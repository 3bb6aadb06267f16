import { resolve } from "node:path";
import { readConfig } from "../config/read";
import type { AbortReport, Question, RunOptions } from "../engine/events";
import { expected } from "../errors";
import type { Forge } from "../forges/forge";
import { repositoryOf } from "../git/repositories";
import type { Host } from "../system/process";
import { plural } from "../text/words";
import type { Progress } from "../updates/progress";
import { Forges } from "./forges";

type Report = NonNullable<AbortReport["requests"]>[number];

/** Offers to close the run's open pull requests. One whose forge does not answer counts as open. */
export async function giveUpRequests(
  updates: readonly Progress[],
  { root, host }: { readonly root: string; readonly host: Host },
  { ask, yes }: Pick<RunOptions, "ask" | "yes">,
): Promise<Report[]> {
  const pathOf = ({ pkg }: Progress): string => resolve(root, pkg.directory);
  const requests = new Map<string, { report: Report; close?: () => Promise<void> }>();
  let forges: Forges | undefined;
  for (const update of updates) {
    const request = update.isDone("checkout-merge") ? undefined : update.request;
    if (!request || request.branch === request.base || requests.has(request.branch)) continue;
    const { branch, base, remote, number, url = null } = request;
    const git = repositoryOf(pathOf(update), host);
    const forge = await attempt(async (): Promise<Forge | undefined> => {
      forges ??= new Forges(() => updates.map(pathOf), host, readConfig(root).config.forges);
      return git && forges.required(git, remote);
    });
    const found = await attempt(async () =>
      number === undefined ? forge?.findRequest(branch, base) : forge?.readRequest(number),
    );
    requests.set(branch, {
      report: {
        directory: update.pkg.directory,
        branch,
        url: found?.url ?? url,
        state: found?.state ?? (update.mergedCommit ? "merged" : "open"),
      },
      close: forge && found?.state === "open" ? () => forge.closeRequest(found.number) : undefined,
    });
  }

  const open = [...requests.values()].filter(({ close }) => close);
  const list = open.map(({ report }) => `  ${report.url}\n`).join("");
  const message = `The run has ${plural(open.length, "open pull request")}:\n${list}Close ${open.length === 1 ? "it" : "them"}?`;
  const question: Question = { kind: "close", message, choices: ["yes", "no"] };
  const closes = open.length > 0 && (yes || (await attempt(async () => ask?.(question))) === "yes");
  const reports: Report[] = [];
  for (const { report, close } of requests.values()) {
    const isClosed = closes && close && (await attempt(() => close().then(() => true)));
    reports.push(isClosed ? { ...report, state: "closed" } : report);
  }
  return reports;
}

/** Nothing but an interrupt keeps the files from being restored. */
function attempt<T>(work: () => Promise<T>): Promise<T | undefined> {
  return work().catch((error: unknown) => (expected(error).code === "interrupted" ? Promise.reject(error) : undefined));
}
