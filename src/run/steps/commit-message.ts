import { titleOf } from "../../packages/package";
import type { Update } from "../../plan/update";
import { plainVersion } from "../../plan/version";
import { toPlannedUpdate } from "../../plan/view";
import { printable } from "../../text/printable";
import { some } from "../../text/words";
import { FOLLOW_UP_TRAILER } from "../../tools/history";
import { plannedVersion, type Run } from "../context";
import { writtenChanges } from "./save-edits";

export const RELEASE_SUBJECT = "chore: release ";

const MOST_IN_SUBJECT = 3;

/** Says what moved. The subject is a conventional commit's, which a `commit-msg` hook may insist on. */
export function commitMessage(run: Run, planned: readonly Update[]): string {
  const updates = planned.map((update) => ({ ...update, changes: writtenChanges(run, update) }));
  const released = updates.flatMap(({ pkg, version }) =>
    version === null ? [] : [`${titleOf(pkg)} ${plainVersion(version)}`],
  );
  const taken = updates.flatMap(({ changes }) =>
    changes.map((change) => `${change.package} to ${plannedVersion(run, change.target)}`),
  );
  const subject =
    released.length > 0
      ? `${RELEASE_SUBJECT}${some(released, MOST_IN_SUBJECT)}`
      : `chore: update ${some([...new Set(taken)], MOST_IN_SUBJECT)}`;

  const body = updates.flatMap((update) => {
    const { version, ranges } = toPlannedUpdate(update);
    const moves = ranges.map(({ key, from, to }) => `- ${key}: ${from} -> ${to}`);
    return [`${titleOf(update.pkg)}${version ? ` ${version.from} -> ${version.to}` : ""}`, ...moves];
  });

  const trailers = updates
    .filter(({ followUp }) => followUp)
    .map((update) => {
      const { pkg, repository } = run.placeOf(update.pkg);
      return `${FOLLOW_UP_TRAILER}: ${repository?.pathOf(pkg.path) || "."}`;
    });
  return `${[subject, "", ...body, ...(trailers.length > 0 ? ["", ...trailers] : [])].map(printable).join("\n")}\n`;
}
