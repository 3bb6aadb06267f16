// Repositories with a past: releases, each with its commit and its tag.
import { commit } from "./repository.mjs";

/**
 * Commits a release in a repository, and tags it unless `tag` is absent. `members` are the directories, within the
 * repository, whose manifests get the version. A `message` makes the tag annotated.
 */
export function addRelease(sandbox, directory, { version, subject = version, tag, message, members = ["."] }) {
  const manifests = members.map((member) => [
    `${member}/package.json`,
    { ...sandbox.readJson(`${directory}/${member}/package.json`), version },
  ]);
  commit(sandbox, directory, subject, Object.fromEntries(manifests));
  if (tag !== undefined) sandbox.git(directory, "tag", ...(message ? ["--message", message] : []), tag);
}

/** The subject of HEAD, and each tag on it with its kind. */
export function lastRelease(sandbox, directory) {
  const format = "--format=%(refname:strip=2) %(if)%(*objectname)%(then)annotated%(else)lightweight%(end)";
  return {
    subject: sandbox.git(directory, "log", "-1", "--format=%s"),
    tags: sandbox.git(directory, "tag", "--points-at", "HEAD", format).split("\n").filter(Boolean),
  };
}
