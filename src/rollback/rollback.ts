// `--rollback`: takes a release back. It needs no run and no journal, as the registry holds all its state.
import { existsSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { assertNoProblems } from "../checks/problems";
import type { BadPackage, RollbackResult, SessionOptions } from "../engine/events";
import { Session } from "../engine/session";
import { expected, PropagateError } from "../errors";
import { statePaths } from "../journal/directory";
import { type Release, specifierOf } from "../managers/release";
import type { Package } from "../packages/package";
import type { Project } from "../packages/project";
import { listingOf } from "../registry/lookup";
import { createRegistry, type Registry } from "../registry/registry";
import { printable } from "../text/printable";
import { plural, some } from "../text/words";
import { findBadVersions } from "./bad-versions";
import { type Member, readMembers } from "./members";
import { npmFlagsFor, undoOf } from "./undo";
import { type Change, changesOf, writeAll } from "./writes";

export interface RollbackRequest {
  readonly named: readonly Release[];
  readonly ignored: ReadonlySet<Package>;
  readonly message?: string | undefined;
  readonly dryRun?: boolean | undefined;
}

interface Found {
  readonly member: Member;
  readonly bad: BadPackage;
  readonly changes: readonly Change[];
}

export async function rollBack(
  project: Project,
  request: RollbackRequest,
  options: SessionOptions,
): Promise<readonly RollbackResult[]> {
  const session = new Session(options, project.config.concurrency, false);
  try {
    const registry = createRegistry(session.host);
    const specifiers = [...new Set(request.named.map(specifierOf))].sort();
    const message = request.message ?? `Taken back because of a fault in ${some(specifiers, 3)}.`;
    const find = async (): Promise<Found[]> =>
      judge(registry, await readMembers(session, registry, project, request.ignored), request.named, message);

    const found = await find();
    const changes = found.flatMap((one) => one.changes);
    const flags = new Map<Member, string[]>();
    const results = (): RollbackResult[] => found.map((one) => resultOf(one, flags.get(one.member) ?? []));
    session.emit({ type: "bad-versions", packages: found.map(({ bad }) => bad) });
    if (changes.some(({ step }) => step === "deprecate")) session.notice(`Their message: ${printable(message)}`);
    if (existsSync(statePaths(project.root).journal))
      session.notice('A run is unfinished, and resuming it may release more bad versions. See "propagate status".');
    const missing = some(project.missing.map(({ directory }) => directory));
    if (missing !== "")
      session.notice(
        `Not cloned, so what is bad there is not found: ${missing}. Run "propagate --pull", and roll back again.`,
      );
    if (request.dryRun) return results();

    const written = found.filter((one) => one.changes.length > 0).map(({ member }) => member);
    assertNoProblems((await Promise.all(written.map(({ publisher }) => registry.checkWriter(publisher)))).flat());
    await Promise.all(written.map(async (member) => flags.set(member, await npmFlagsFor(registry, project, member))));
    if (written.length > 0 && session.isAttended) {
      await session.confirmOrStop(`Roll back ${plural(written.length, "package")}?`);
      assertUnchanged(found, await find());
    }
    await writeAll(session, registry, changes).finally(() => session.emit({ type: "rollback", results: results() }));
    return results();
  } catch (error) {
    throw expected(error);
  } finally {
    session.close();
  }
}

function judge(
  registry: Registry,
  members: ReadonlyMap<string, Member>,
  named: readonly Release[],
  message: string,
): Found[] {
  for (const { name, version } of named) {
    const { versions, distTags } = listingOf(members.get(name)?.document ?? {});
    if (versions.includes(version)) continue;
    const check = distTags.latest ? `Check the number: latest is ${printable(distTags.latest)}.` : "Check your login.";
    const hint = `${check} A version that is staged or being scanned can be taken back only once it shows.`;
    throw new PropagateError("registry", `${name}@${version} is not on its registry.`, hint);
  }
  const documents = new Map([...members].map(([name, { document }]) => [name, document]));
  return findBadVersions(documents, named).flatMap((verdict) => {
    const member = members.get(verdict.name);
    if (!member) return [];
    const bad = { directory: member.target.pkg.directory, ...verdict, leftOut: member.leftOut };
    return { member, bad, changes: changesOf(registry, member, bad, message) };
  });
}

/** A fix that is published while the question is open makes good versions of some that were listed. */
function assertUnchanged(...lists: (readonly Found[])[]): void {
  const [before, after] = lists.map((found) => found.map(({ bad }) => bad));
  if (isDeepStrictEqual(before, after)) return;
  const message = "The registry has changed since that list was made, so nothing was written.";
  throw new PropagateError("checks-failed", message, "Run the command again for a new list.");
}

function resultOf({ bad, changes }: Found, flags: readonly string[]): RollbackResult {
  return {
    ...bad,
    move: changes.find(({ step }) => step === "dist-tag")?.state ?? null,
    deprecation: changes.find(({ step }) => step === "deprecate")?.state ?? null,
    undo: changes.toReversed().flatMap((change) => undoOf(change, flags)),
  };
}
