import type { Batch } from "./batches";
import type { Session } from "./session";

/**
 * Works through the batches: one at a time while there are prompts, and from then on each as soon as those that it
 * waits for are done. Returns when all that was started has ended; `session.stopped` then says whether all went well.
 */
export async function schedule(
  session: Session,
  batches: readonly Batch[],
  work: (batch: Batch) => Promise<void>,
): Promise<void> {
  const total = batches.reduce((sum, { ids }) => sum + ids.length, 0);
  let done = 0;
  const ended: Promise<void>[] = [];
  const start = async (batch: Batch): Promise<void> => {
    await Promise.all(batch.after.map((position) => ended[position]));
    try {
      session.throwIfStopped();
      await work(batch);
      done += batch.ids.length;
      session.emit({ type: "progress", done, total });
    } catch (error) {
      session.stop(error);
    }
  };

  session.emit({ type: "progress", done, total });
  for (const batch of batches) {
    const running = start(batch);
    ended.push(running);
    if (session.isAsking) await Promise.race([running, session.unattended]);
  }
  await Promise.all(ended);
}
