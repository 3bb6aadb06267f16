import { expected, PropagateError } from "../../errors";
import { ForgeError } from "../../forges/forge";
import { distTagOf } from "../../plan/dist-tag";
import { parseVersion } from "../../plan/version";
import { some } from "../../text/words";
import { repositoryOf } from "../checking/git";
import { isNonEmpty } from "../context";
import { releaseNotes } from "../delivery/text";
import { gitTagOf, tagsMadeFor } from "../tags";
import { about, type JobMaker, pendingIn } from "./job";

/** Creates a release on the forge for each tag that was pushed. Safe to repeat. */
export const forgeReleaseJob: JobMaker = (run, task) => {
  const { state, targets } = run;
  const updates = pendingIn(run, task).filter(
    ({ id, pkg }) => targets.of(pkg).settings.forgeRelease && state.isDone(id, "push"),
  );
  const tags = tagsMadeFor(run, updates).filter((tag) => updates.some((update) => gitTagOf(run, update) === tag));
  if (!isNonEmpty(updates) || tags.length === 0) return undefined;
  return {
    ...about(run, updates),
    step: "git",
    description: `create the forge's release for ${some(tags, 3)}`,
    records: "end",
    async run(tools) {
      for (const tag of tags) {
        const own = updates.filter((update) => gitTagOf(run, update) === tag);
        const [first = updates[0]] = own;
        const git = repositoryOf(run, first);
        const remote = state.requestOf(first.id)?.remote ?? (await git.presentTracking())?.push.remote;
        const forge = remote && (await run.forges.required(git, remote));
        if (!forge)
          throw new PropagateError(
            "git",
            `The forge of ${git.root} is not known.`,
            'Name it under "forges", or turn off "forgeRelease".',
          );
        const previous = gitTagOf(run, { ...first, version: first.pkg.version });
        const isPrerelease = Boolean(parseVersion(first.version)?.pre);
        const isLatest = !isPrerelease && (distTagOf(first, state.tag) ?? "latest") === "latest";
        const release = { tag, notes: await releaseNotes(run, own, { git, tag, previous }), isPrerelease, isLatest };
        // A forge that is still taking in the tag can answer with a server error.
        const failure = await tools.retryBriefly(
          () => forge.createRelease(release).catch((error: unknown) => expected(error)),
          (error) => error instanceof ForgeError && error.mayPass,
        );
        if (failure) throw failure;
        tools.say(`Created the release ${tag}.`);
      }
      return undefined;
    },
  };
};
