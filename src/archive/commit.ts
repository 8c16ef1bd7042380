// The one transaction that grows the tree.
import { leafHash } from '../merkle/hash.js';
import type { Entry, SharedBytes } from './entry.js';
import { type JobRow, saveJobs } from './outbox.js';
import { select, type Transaction, type Value } from './store.js';
import { frontierOf, HEAD, type HeadRow } from './stored-tree.js';
import { termsOf } from './terms.js';

/** An entry with all the work done that needs no lock. */
export interface Draft extends Pick<Entry, 'id' | 'kind' | 'time' | 'outcome'> {
  leaf: Buffer;
  hash: Buffer;
  terms: string[];
  blobs: SharedBytes[];
  job: JobRow | undefined;
}

export interface Committed {
  /** One for each draft. An id that was there already keeps its index, its content and its job. */
  indices: bigint[];
  size: bigint;
  /** The hashes of the blobs that were written. */
  blobs: string[];
}

/** What an earlier commit left, and so need not be written again. */
export interface Known {
  size: bigint;
  blobs: Set<string>;
}

export function* commit(drafts: readonly Draft[], known?: Known): Transaction<Committed> {
  const frontier = frontierOf(yield* select<HeadRow>(HEAD));
  // A tree that has shrunk was restored from a backup, and may have lost blobs too.
  if (known && frontier.size < known.size) known.blobs.clear();
  const present = yield* select<{ id: string; idx: number }>({
    sql: 'SELECT id, idx FROM entries WHERE id IN (?)',
    values: [drafts.map(({ id }) => id)],
  });
  const places = new Map(present.map(({ id, idx }) => [id, idx]));
  const entries: Value[][] = [];
  const terms: Value[][] = [];
  const blobs = new Map<string, Buffer>();
  const jobs: JobRow[] = [];
  for (const draft of drafts) {
    const { id, kind, time, outcome } = draft;
    if (places.has(id)) continue;
    const index = Number(frontier.size);
    places.set(id, index);
    entries.push([index, id, kind, time, outcome, Buffer.concat(frontier.append(draft.hash)), draft.leaf]);
    for (const term of draft.terms) terms.push([term, time, index]);
    for (const { hash, bytes } of draft.blobs) if (!known?.blobs.has(hash)) blobs.set(hash, bytes);
    if (draft.job) jobs.push(draft.job);
  }
  yield { into: 'entries (idx, id, kind, time, outcome, nodes, leaf)', rows: entries };
  yield { into: 'terms (term, time, idx)', rows: terms };
  yield { into: 'blobs (hash, bytes)', rows: [...blobs], onConflict: 'ON CONFLICT DO NOTHING' };
  yield saveJobs(jobs);
  yield {
    sql: 'UPDATE head SET size = ?, frontier = ?',
    values: [Number(frontier.size), frontier.toBytes()],
  };
  return {
    indices: drafts.map(({ id }) => BigInt(places.get(id)!)),
    size: frontier.size,
    blobs: [...blobs.keys()],
  };
}

export function draftOf(entry: Entry, encoded: { bytes: Buffer; blobs: SharedBytes[] }, job?: JobRow): Draft {
  const { id, kind, time, outcome } = entry;
  const { bytes: leaf, blobs } = encoded;
  return { id, kind, time, outcome, leaf, hash: leafHash(leaf), terms: termsOf(entry), blobs, job };
}
