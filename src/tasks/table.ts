import type { TaskName } from "../journal/records";
import { approveTask } from "./approve";
import { awaitApprovalTask } from "./await-approval";
import { botReleaseTask } from "./bot-release";
import { buildTask } from "./build";
import { checkoutMergeTask } from "./checkout-merge";
import { commitTask } from "./commit";
import { commitAheadTask } from "./commit-ahead";
import { confirmTask } from "./confirm";
import { customGitTask } from "./custom-git";
import { endTask } from "./end";
import { forgeReleaseTask } from "./forge-release";
import { gateTask } from "./gate";
import { installTask } from "./install";
import { mergeTask } from "./merge";
import { packTask } from "./pack";
import { pollTask } from "./poll";
import { pollPublishedTask } from "./poll-published";
import { pollSiblingsTask } from "./poll-siblings";
import { postpublishTask } from "./postpublish";
import { postversionTask } from "./postversion";
import { promoteTask } from "./promote";
import { pushTask } from "./push";
import { recheckTask } from "./recheck";
import { requestTask } from "./request";
import { rootBuildTask } from "./root-build";
import { saveTask } from "./save";
import { scanTask } from "./scan";
import { switchForBuildTask } from "./switch-for-build";
import { switchForCommitTask } from "./switch-for-commit";
import { takeBotVersionTask } from "./take-bot-version";
import type { TaskType } from "./task";
import { testTask } from "./test";
import { tryDistTagsTask } from "./try-dist-tags";
import { updateLockfileTask } from "./update-lockfile";
import { uploadTask } from "./upload";
import { verifyTask } from "./verify";
import { versionTask } from "./version";

/** Every kind of task, each after those whose results its key names. The compiler misses none that has a file. */
export const TASKS: { readonly [Name in TaskName]: TaskType<Name> } = {
  save: saveTask,
  "switch-for-build": switchForBuildTask,
  poll: pollTask,
  recheck: recheckTask,
  install: installTask,
  "update-lockfile": updateLockfileTask,
  version: versionTask,
  "root-build": rootBuildTask,
  build: buildTask,
  test: testTask,
  pack: packTask,
  verify: verifyTask,
  gate: gateTask,
  "switch-for-commit": switchForCommitTask,
  "poll-published": pollPublishedTask,
  "commit-ahead": commitAheadTask,
  "try-dist-tags": tryDistTagsTask,
  postversion: postversionTask,
  commit: commitTask,
  request: requestTask,
  merge: mergeTask,
  "checkout-merge": checkoutMergeTask,
  "await-approval": awaitApprovalTask,
  push: pushTask,
  "custom-git": customGitTask,
  "poll-siblings": pollSiblingsTask,
  upload: uploadTask,
  scan: scanTask,
  approve: approveTask,
  postpublish: postpublishTask,
  confirm: confirmTask,
  promote: promoteTask,
  "forge-release": forgeReleaseTask,
  "bot-release": botReleaseTask,
  "take-bot-version": takeBotVersionTask,
  end: endTask,
};

export const TASK_NAMES = Object.keys(TASKS) as readonly TaskName[];
