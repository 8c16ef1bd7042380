import { invalidRequest } from '../base/errors.js';
import type { TreeHead } from '../merkle/hash.js';
import { rootHash } from '../merkle/tree.js';
import { type Archive, demandSound } from './archive.js';
import { commit, type Draft, draftOf } from './commit.js';
import { EntryReader } from './entry-reader.js';
import { type JobRow, saveJobs } from './outbox.js';
import { select, type Store } from './store.js';
import { damage, frontierOf, HEAD, type HeadRow, storedTree } from './stored-tree.js';

export interface Copied extends TreeHead {
  /** How many entries this run added. */
  entries: bigint;
  jobs: number;
}

export interface CopyOptions {
  onProgress?: (done: bigint, size: bigint) => void;
}

const JOBS_PER_WRITE = 100;

/**
 * Copies each leaf byte for byte, so the root hash stays the same, and then the outbox. The target must be empty or
 * hold a beginning of the source, as an interrupted copy does. It stops at a damaged entry.
 */
export async function copyArchive(
  from: Archive,
  to: Archive,
  { onProgress }: CopyOptions = {},
): Promise<Copied> {
  // The target first: of a source that is growing, it is then never ahead.
  const start = await to.head();
  const head = await from.head();
  if (start.size > head.size || !start.root.equals(await rootHash(storedTree(from.store), start.size)))
    throw invalidRequest(
      `${to.store.name} holds entries that are not the beginning of ${from.store.name}; copy to an empty archive`,
    );
  const reader = new EntryReader(from.store);
  for (let done = start.size; done < head.size;) {
    const drafts = await draftsBetween(reader, done, head.size);
    await appendAt(to.store, done, drafts);
    done += BigInt(drafts.length);
    onProgress?.(done, head.size);
  }
  if (!head.root.equals(await rootHash(storedTree(to.store), head.size)))
    throw damage(`the entries of ${from.store.name} do not give its root hash`);
  return { ...head, entries: head.size - start.size, jobs: await copyOutbox(from.store, to.store) };
}

async function draftsBetween(reader: EntryReader, start: bigint, end: bigint): Promise<Draft[]> {
  const drafts: Draft[] = [];
  for (const row of await reader.rowsBetween(start, end)) {
    if (row.idx !== Number(start) + drafts.length) break;
    const loaded = demandSound(await reader.load(row));
    drafts.push(draftOf(loaded.entry, loaded));
  }
  if (drafts.length === 0) throw damage(`entry ${start} has been removed`);
  return drafts;
}

function appendAt(store: Store, size: bigint, drafts: Draft[]): Promise<void> {
  return store.write(function* () {
    if (frontierOf(yield* select<HeadRow>(HEAD)).size !== size)
      throw invalidRequest(`something else is writing to ${store.name}; stop it, and copy again`);
    yield* commit(drafts);
  });
}

async function copyOutbox(from: Store, to: Store): Promise<number> {
  for (let count = 0, after = ''; ;) {
    const sql = 'SELECT * FROM outbox WHERE id > ? ORDER BY id LIMIT ?';
    const jobs = await from.read<JobRow>({ sql, values: [after, JOBS_PER_WRITE] });
    if (jobs.length === 0) return count;
    await to.write(function* () {
      yield saveJobs(jobs);
    });
    [count, after] = [count + jobs.length, jobs.at(-1)!.id];
  }
}
