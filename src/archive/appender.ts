// Lets concurrent appends share a commit, since a commit costs many times what one more row does.
import { randomBytes } from 'node:crypto';
import type { Clock } from '../base/clock.js';
import { commit, type Draft, type Known } from './commit.js';
import { type Store, unavailable } from './store.js';

/** The pause after a commit grows with its entries, so that a lone caller hardly waits. */
const PAUSE_MS = { perEntry: 5, most: 20 };
const BATCH_ENTRIES = 256;
const BATCH_BYTES = 4 * 1024 * 1024;
const MOST_KNOWN_BLOBS = 20_000;
/** More than a small commit needs, so that a disk with room for one page does not pass as mended. */
const PROBE_BYTES = 256 * 1024;

export type CommitListener = (entries: number, ms: number) => void;

interface Waiting {
  draft: Draft;
  resolve(index: bigint): void;
  reject(error: unknown): void;
}

export class Appender {
  private readonly queue: Waiting[] = [];
  private readonly known: Known = { size: 0n, blobs: new Set() };
  private draining: Promise<void> | undefined;
  private probing: Promise<void> | undefined;
  private nextCommitAt = -Infinity;
  private failed = false;

  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
    private readonly onCommit: CommitListener | undefined,
  ) {}

  append(draft: Draft): Promise<bigint> {
    return new Promise((resolve, reject) => {
      this.queue.push({ draft, resolve, reject });
      this.draining ??= this.drain();
    });
  }

  async flush(): Promise<void> {
    await this.draining;
  }

  /** After a failed commit, throws until a write succeeds. It tries one itself: an unready daemon gets no checks. */
  async demandWritable(): Promise<void> {
    if (this.failed) await (this.probing ??= this.probe().finally(() => (this.probing = undefined)));
  }

  private async drain(): Promise<void> {
    while (this.queue.length > 0) {
      await this.turn();
      await this.commitBatch(this.takeBatch());
    }
    this.draining = undefined;
  }

  private turn(): Promise<void> {
    const waitMs = Math.min(this.nextCommitAt - this.clock.now(), PAUSE_MS.most);
    return new Promise((resolve) => {
      if (waitMs > 0 && this.queue.length < BATCH_ENTRIES) this.clock.after(waitMs, resolve);
      else setImmediate(resolve);
    });
  }

  private takeBatch(): Waiting[] {
    let count = 0;
    for (let bytes = 0; count < Math.min(this.queue.length, BATCH_ENTRIES) && bytes < BATCH_BYTES; count++)
      bytes += this.queue[count]!.draft.leaf.length;
    return this.queue.splice(0, count);
  }

  private async commitBatch(batch: Waiting[]): Promise<void> {
    const { store, known } = this;
    const drafts = batch.map(({ draft }) => draft);
    const startedAt = performance.now();
    this.nextCommitAt = this.clock.now() + Math.min(batch.length * PAUSE_MS.perEntry, PAUSE_MS.most);
    try {
      const { indices, size, blobs } = await store.write(() => commit(drafts, known));
      this.failed = false;
      known.size = size;
      if (known.blobs.size > MOST_KNOWN_BLOBS) known.blobs.clear();
      for (const hash of blobs) known.blobs.add(hash);
      batch.forEach((waiting, at) => waiting.resolve(indices[at]!));
      this.onCommit?.(batch.length, performance.now() - startedAt);
    } catch (error) {
      this.failed = true;
      known.blobs.clear();
      // Those behind the batch have waited out the same fault, and should not wait it out again in turn.
      const refusal = unavailable(store.name, error);
      for (const waiting of [...batch, ...this.queue.splice(0)]) waiting.reject(refusal);
    }
  }

  private async probe(): Promise<void> {
    for (const statement of [
      { into: 'probe (bytes)', rows: [[randomBytes(PROBE_BYTES)]] },
      { sql: 'DELETE FROM probe' },
    ])
      await this.store.write(function* () {
        yield statement;
      });
    this.failed = false;
  }
}
