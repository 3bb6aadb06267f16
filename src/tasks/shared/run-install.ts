import { commandFailed, type StepTools } from "../../engine/step-tools";
import { PropagateError } from "../../errors";
import { forgetTried, readBorrowed, readTried } from "../../journal/trial";
import type { OldLink } from "../../managers/copies/old";
import { classifyInstallFailure, type FreshRelease } from "../../managers/install-failure";
import type { PackageLocation } from "../../managers/location";
import type { Managers } from "../../managers/managers";
import { keepTrustExemptions } from "../../managers/pnpm-exemptions";
import { type Release, specifierOf } from "../../managers/release";
import type { Values } from "../../managers/values";
import { isLive } from "../../registry/errors";
import { installMovingCopies, type WantedRelease } from "../../registry/move-copies";
import { removeServed } from "../../registry/overlay/overlay";
import type { PackedTarball } from "../../registry/overlay/packed";
import type { ServedRelease } from "../../registry/overlay/view";
import type { Registry } from "../../registry/registry";
import type { Command, Result } from "../../system/process";
import { some } from "../../text/words";
import type { TaskServices, TaskTools } from "../task";

export interface InstallInput {
  readonly command: Command;
  readonly location: PackageLocation;
  /** The versions of this run, which a release-age gate lets through. */
  readonly fresh: readonly FreshRelease[];
  /** The versions that no older copy should remain of. */
  readonly releases: readonly WantedRelease[];
  /** Waits for those of them that are not among the tarballs, and gives all that an install can get. */
  readonly awaitReleases: (releases: readonly WantedRelease[], tools: StepTools) => Promise<readonly Release[]>;
  /** How long to try again while the registry does not serve one of them. */
  readonly seconds: number;
  /** Whether tarballs are to come from the cache, although the command would ask for each again. */
  readonly prefersCache: boolean;
  /** The files that it may write, relative to the root. */
  readonly writes: readonly string[];
  /** The package is uploaded already, so its commit takes nothing more but a lockfile. */
  readonly isSourceFixed: boolean;
  readonly labelOf: (path: string) => string;
  /** Tarballs to install as if they were published. */
  readonly unpublished: { readonly tarballs: readonly PackedTarball[]; readonly scratch: boolean } | undefined;
  /** Set for the install of `--try` itself. Any other first removes what one has left. */
  readonly isTrial?: true;
}

/** Gives the unpublished tarballs that the install took, and the old copies that it has left. */
export async function runInstall(
  input: InstallInput,
  { managers, registry, overlay }: Pick<TaskServices, "managers" | "registry" | "overlay">,
  tools: StepTools & Pick<TaskTools, "track">,
): Promise<{ served: readonly ServedRelease[]; old: readonly OldLink[] }> {
  const { command, location, fresh, writes, unpublished } = input;
  if (!input.isTrial) await removeTried(location, managers, tools);
  const redirected = unpublished && (await (await overlay()).prepare({ location, command, ...unpublished }));
  const files = [...writes, ...(redirected?.settingsFiles.map(input.labelOf) ?? [])];

  return tools.track(files, async () => {
    let failure: unknown;
    let old: readonly OldLink[] = [];
    try {
      old = await installOrFail(input, (await redirected?.start()) ?? command, registry, tools);
    } catch (error) {
      failure = error;
    }
    const { served = [], failures = [] } = (await redirected?.finish()) ?? {};

    const [cause] = failures;
    if (cause && failure instanceof PropagateError && failure.code === "step-failed") {
      const message = `${failure.message} The registry failed for ${cause.subject}: ${cause.detail}.`;
      throw new PropagateError("registry", message, "Check the network, the registry setting and your login.");
    }
    if (failure !== undefined) throw failure;
    const manifestsOf = async (name: string): Promise<Values> => {
      const lookup = await registry.manifests({ location }, name);
      return lookup.kind === "manifests" ? lookup.versions : {};
    };
    const notices = [
      await managers.afterInstall(location, fresh),
      await keepTrustExemptions(managers.settings, location, fresh, {
        manifestsOf,
        isSourceFixed: input.isSourceFixed,
      }),
    ];
    for (const notice of notices) if (notice) tools.notice(notice);
    return { served, old };
  });
}

/** A tried version has the number that its release will have, but other files. */
async function removeTried(location: PackageLocation, managers: Managers, tools: StepTools): Promise<void> {
  const { rootPath } = location;
  if (readBorrowed(rootPath)) {
    const hint = `Wait for it to end. If it was killed, run it again: that puts the files back.`;
    throw new PropagateError("locked", `A --try has changed the manifest or the lockfile in ${rootPath}.`, hint);
  }
  const tried = readTried(rootPath);
  if (tried.length === 0) return;
  tools.say(`Removing what --try has installed: ${some(tried.map(specifierOf))}.`);
  await removeServed(managers, location, tried);
  forgetTried(rootPath);
}

async function installOrFail(
  input: InstallInput,
  command: Command,
  registry: Registry,
  tools: StepTools,
): Promise<readonly OldLink[]> {
  const { location, releases } = input;
  const { result, old } = await installMovingCopies({
    location,
    releases,
    prefersCache: input.prefersCache,
    install: (change) =>
      installPatiently(input, { ...command, args: change?.(command.args) ?? command.args }, registry, tools),
    waitFor: (wanted) => input.awaitReleases(wanted, tools),
    say: tools.say,
  });
  if (result.ok) return old;
  const cause = classifyInstallFailure(location.manager, result.stdout + result.stderr, []);
  throw commandFailed(input.command, result, cause?.kind === "lagging" ? undefined : cause?.hint);
}

/** A registry can show a version some time before it serves it to an install. */
async function installPatiently(
  input: InstallInput,
  command: Command,
  registry: Registry,
  tools: StepTools,
): Promise<Result> {
  const { location, fresh, seconds, unpublished } = input;
  let result!: Result;
  await tools.waitFor("what the install needs", seconds, async () => {
    result = await tools.exec(command, { cwd: location.rootPath });
    if (result.ok) return true;
    const cause = classifyInstallFailure(location.manager, result.stdout + result.stderr, unpublished ? [] : fresh);
    if (cause?.kind !== "lagging") return true;
    // An expired login looks the same to an install, and this throws for one.
    isLive(cause.release.name, await registry.find({ location }, cause.release));
    return "the registry does not serve it yet";
  });
  return result;
}
