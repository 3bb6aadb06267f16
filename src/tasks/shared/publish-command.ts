import { type PublishOptions, withPublishOptions } from "../../managers/custom-publish";
import { type Publisher, summarisePublish } from "../../managers/publisher";
import type { Command } from "../../system/process";
import { describeCommand, shellCommand, type Variables } from "../../system/shell";
import type { Progress } from "../../updates/progress";

export interface PublishCommand {
  readonly publisher: Publisher;
  readonly tag: string | undefined;
  readonly variables: Variables;
}

export function describeUpload(input: PublishCommand): string {
  const { publisher, tag } = input;
  return publisher.kind === "built-in"
    ? summarisePublish(publisher, tag)
    : describeCommand(customPublishCommand(input));
}

export function customPublishCommand(
  { publisher, tag, variables }: PublishCommand,
  password: Omit<PublishOptions, "tag"> = { otp: undefined },
  tarball?: string,
): Command {
  const { line, env, stopAt } = withPublishOptions(publisher, { tag, ...password });
  const command = shellCommand(line, { ...variables, tarball });
  return { ...command, stopAt, env: { ...command.env, ...env } };
}

/** Whether the registry has taken an upload, and then not shown it for the whole timeout. That puts it in doubt again. */
export function isUploadOverdue(update: Progress): boolean {
  const [upload, confirm] = [update.task("upload"), update.task("confirm")];
  return (
    !update.isStaged && upload.status === "done" && confirm.code === "poll-timeout" && confirm.order > upload.order
  );
}

/** The dist-tag under which `together` uploads a version ahead. */
export const PENDING_TAG = "propagate-pending";
