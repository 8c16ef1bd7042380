import pLimit, { type LimitFunction } from 'p-limit';

export interface Batch<Item, Result> {
  items: AsyncIterable<Item> | Iterable<Item>;
  concurrency: number;
  /** The items of one group take at most half of the slots, so that a slow group cannot stall the others. */
  groupOf(item: Item): string;
  work(item: Item): Promise<Result>;
  /** Called in input order. The batch waits for a promise that it returns. */
  emit(result: Result): Promise<void> | void;
  /** Ends the batch early: what has started is finished, and nothing else is. */
  signal: AbortSignal;
}

/** How many items may be read before the oldest has been emitted. This is what bounds memory. */
export const BATCH_WINDOW = 4096;

const SKIPPED = Symbol('skipped');

/** Resolves to whether every item was emitted. On an error, it rejects once no work is running. */
export async function runBatch<Item, Result>(batch: Batch<Item, Result>): Promise<boolean> {
  const limit = pLimit(batch.concurrency);
  const groups = new Map<string, { limit: LimitFunction; members: number }>();
  const errors: unknown[] = [];
  let [outstanding, whole] = [0, true];
  let emitted = Promise.resolve();
  let wake: (() => void) | undefined;
  const halted = (): boolean => batch.signal.aborted || errors.length > 0;
  const fail = (error: unknown): typeof SKIPPED => {
    errors.push(error);
    wake?.();
    return SKIPPED;
  };

  const start = async (item: Item): Promise<Result | typeof SKIPPED> => {
    const key = batch.groupOf(item);
    const group = groups.get(key) ?? { limit: pLimit(Math.ceil(batch.concurrency / 2)), members: 0 };
    groups.set(key, group);
    group.members++;
    const result = await group.limit(() =>
      limit(async () => (halted() ? SKIPPED : await batch.work(item).catch(fail))),
    );
    if (--group.members === 0) groups.delete(key);
    return result;
  };

  const feed = async (): Promise<void> => {
    for await (const item of batch.items) {
      if (halted()) return;
      const running = start(item);
      outstanding++;
      emitted = emitted
        .then(async () => {
          const result = await running;
          // After a gap, a result would stand against the wrong input.
          if (result === SKIPPED) whole = false;
          else if (whole) await batch.emit(result as Result);
        })
        .catch(fail)
        .then(() => {
          outstanding--;
          room?.();
        });
      if (outstanding >= Math.max(BATCH_WINDOW, batch.concurrency))
        await new Promise<void>((resolve) => (room = resolve));
    }
  };

  let room: (() => void) | undefined;
  // The input may be a pipe that never ends, so a halt does not wait for it.
  const interrupted = new Promise<false>((resolve) => (wake = () => resolve(false)));
  batch.signal.addEventListener('abort', () => wake?.());
  const fed = await Promise.race([feed().then(() => !halted()), interrupted]).catch((error: unknown) => ({
    error,
  }));
  await emitted;
  if (typeof fed === 'object') throw fed.error;
  if (errors.length > 0) throw errors[0];
  return fed && whole;
}
