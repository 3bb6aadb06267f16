// What the forges do alike with a pull request.
import type { BodySchema, Call, Client } from "./client";
import type { PullRequest } from "./forge";

/** `call.handles` has the status by which the forge says that another was opened meanwhile, which `findOpen` then gives. */
export async function postRequest<T>(
  client: Client,
  call: Omit<Call, "method">,
  {
    shape,
    requestOf,
    findOpen,
  }: { shape: BodySchema<T>; requestOf: (reply: T) => PullRequest; findOpen: () => Promise<PullRequest | undefined> },
): Promise<PullRequest> {
  const answer = await client.send({ method: "POST", ...call });
  const request = answer.ok ? requestOf(client.read(answer, shape)) : await findOpen();
  if (!request) throw client.failure(answer);
  return request;
}

/** For GitHub and Gitea, which have the same route. */
export async function closePull(
  client: Client,
  number: number,
  shape: BodySchema<{ readonly state: string }>,
): Promise<void> {
  if ((await client.get(`/pulls/${number}`, shape)).state !== "open") return;
  await client.send({ method: "PATCH", path: `/pulls/${number}`, body: { state: "closed" } });
}
