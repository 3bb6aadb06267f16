// Reads the documents of the scanned packages, each from the registry that it is published to.
import type { Session } from "../engine/session";
import { expected, PropagateError } from "../errors";
import type { Publisher } from "../managers/publisher";
import { isPlainName } from "../managers/release";
import type { Values } from "../managers/values";
import type { Package } from "../packages/package";
import type { Project } from "../packages/project";
import { duplicateName } from "../packages/references";
import { lookupError } from "../registry/errors";
import type { Destination, Registry } from "../registry/registry";
import { groupBy, isNonEmpty, type NonEmpty } from "../text/lists";
import { some } from "../text/words";
import { publisherOf, resolveTargets, type Target } from "../updates/targets";

/** A scanned package that its registry has. */
export interface Member {
  readonly target: Target;
  readonly publisher: Publisher;
  readonly destination: Destination;
  readonly document: Values;
  /** It is never written to. It is read all the same, as a bad version reaches others through it. */
  readonly leftOut: boolean;
}

/** By name. A private package is not asked for, as its name may be a stranger's. */
export async function readMembers(
  session: Session,
  registry: Registry,
  project: Project,
  ignored: ReadonlySet<Package>,
): Promise<Map<string, Member>> {
  const targets = resolveTargets(project, session.host);
  const checkouts = groupBy(
    project.packages.filter((pkg) => !pkg.private && isPlainName(pkg.name ?? "")),
    ({ name }) => name ?? "",
  );
  const [absent, unread] = [new Set<string>(), new Set<string>()];

  async function read(name: string, own: NonEmpty<Package>, leftOut: boolean): Promise<Member | undefined> {
    const target = targets.of(own[0]);
    const publisher = publisherOf(target);
    const destination = await registry.destination(publisher);
    for (const other of own.slice(1))
      if ((await registry.destination(publisherOf(targets.of(other)))).registry !== destination.registry)
        throw duplicateName(name, some(own.map(({ directory }) => directory)));
    const lookup = await registry.document(publisher, name);
    if (lookup.kind === "document") return { target, publisher, destination, document: lookup.document, leftOut };
    if (lookup.kind !== "absent") {
      const { code, message, hint } = lookupError(name, lookup);
      throw new PropagateError(code, message, `${hint} To go on without that package, use --exclude.`);
    }
    if (!leftOut) absent.add(name);
    return undefined;
  }

  const members = [...checkouts].map(async ([name, all]) => {
    const kept = all.filter((pkg) => !ignored.has(pkg));
    if (isNonEmpty(kept)) return read(name, kept, false);
    if (!isNonEmpty(all)) return undefined;
    return read(name, all, true).catch((error: unknown) => {
      if (expected(error).code === "interrupted") throw error;
      return void unread.add(name);
    });
  });
  const found = (await Promise.all(members)).filter((member) => member !== undefined);
  session.throwIfStopped();
  // A registry hides a restricted package from whoever is not logged in.
  if (absent.size > 0)
    session.notice(`Never published, or hidden from this login: ${some([...absent].sort())}.`, "absent");
  if (unread.size > 0)
    session.notice(
      `Left out and not readable, so what is bad through them is not found: ${some([...unread].sort())}.`,
      "unread",
    );
  return new Map(found.map((member) => [member.publisher.name, member]));
}
