import { resolve } from "node:path";
import { isPublishToNpm } from "../managers/command-line";
import { manifestAt } from "../managers/location";
import { versioningToolOf, walkScripts } from "../managers/script-calls";
import { valuesOf } from "../managers/values";
import { isPublishable } from "../packages/package";
import type { Invocation } from "../system/invocations";
import type { Finding, Home } from "./finding";
import { type CiStep, ciStepsOf } from "./workflows";

const BOT_ACTIONS = /release-please|semantic-release|^changesets(?=\/action)/i;
const BOT_TOOLS = /^(semantic-release|release-please|changeset)\b/;
const PUBLISH_ACTIONS = /\/(npm-publish|publish-to-npm|action-npm-publish)[\w-]*@/i;
const FOR_ALL_MEMBERS = /^(-r|--recursive|--workspaces|-ws|foreach)$/;

const WHEN: Readonly<Record<CiStep["trigger"], string>> = {
  tag: "when a tag is pushed",
  release: "when a release is made on the forge, which a pushed tag alone does not do",
  branch: "after a push to a branch, perhaps not for every version",
  other: "but a push does not start it",
};

/** The packages that a repository's workflows publish, or have a bot version. */
export function findAutomation(home: Home): Finding[] {
  const publishable = home.packages.filter(isPublishable);
  if (publishable.length === 0) return [];
  const steps = ciStepsOf(home).map((step) => {
    const path = resolve(home.path, step.directory);
    return { ...step, path, calls: walkScripts(step.run, valuesOf(manifestAt(path).scripts)) };
  });
  const fileOf = ({ file }: CiStep): string => `${home.directory}/${file}`;

  for (const step of steps) {
    const tools = step.calls
      .filter((call) => !isTrial(call))
      .map((call) => BOT_TOOLS.exec(versioningToolOf(call) ?? "")?.[0]);
    const bot = BOT_ACTIONS.exec(step.uses)?.[0] ?? tools.find(Boolean);
    if (bot !== undefined)
      return [
        {
          kind: "bot",
          packages: publishable,
          settings: { releasedBy: "bot" },
          file: fileOf(step),
          says: `has ${bot} choose the versions`,
          isSure: step.trigger === "branch" && !step.isConditional,
        },
      ];
  }

  return steps.flatMap((step): Finding[] => {
    const calls = step.calls.filter(isPublishToNpm);
    if (calls.length === 0 && !PUBLISH_ACTIONS.test(step.uses)) return [];
    const here = publishable.filter(({ path }) => path === step.path);
    const isForAll = calls.some(publishesAll);
    const isClear =
      publishable.length === 1 || isForAll || (here.length > 0 && !/\bcd |--workspace|--filter| -w /.test(step.run));
    const doubts = [step.isConditional && ", under a condition", !isClear && ", and which packages is not clear"];
    return [
      {
        kind: "ci",
        packages: isClear && !isForAll && here.length > 0 ? here : publishable,
        file: fileOf(step),
        says: `publishes ${WHEN[step.trigger]}${doubts.filter(Boolean).join("")}`,
        isSure: step.trigger === "tag" && !step.isConditional && isClear,
      },
    ];
  });
}

/** Neither a dry run nor a snapshot chooses the version of a release. */
function isTrial({ args }: Invocation): boolean {
  return args.some(({ text }) => /^(-d|--dry-?run(=true)?|--snapshot(=.*)?)$/i.test(text));
}

function publishesAll({ program, args }: Invocation): boolean {
  const words = args.map(({ text }) => text);
  if (words.some((word) => /^(--filter|-F|--include|--exclude)(=|$)/.test(word))) return false;
  return program === "lerna" || program === "changeset" || words.some((word) => FOR_ALL_MEMBERS.test(word));
}
