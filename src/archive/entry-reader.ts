// Turns rows into entries, and trusts no byte of them that a hash can check.
import { LRUCache } from 'lru-cache';
import { attempt, CaagateError, malformed } from '../base/errors.js';
import { HASH_BYTES, leafHash } from '../merkle/hash.js';
import { type DamagedEntry, share, type SharedBytes, type StoredEntry } from './entry.js';
import { blobHashesOf, decodeLeaf, entryOf, type Leaf } from './leaf.js';
import type { Store } from './store.js';

export interface EntryRow {
  idx: number;
  id: string;
  kind: string;
  time: number;
  outcome: string;
  /** The leaf hash, then the root of each larger perfect subtree that ends with this entry. */
  nodes: Buffer;
  leaf: Buffer;
}

/** A sound entry with the bytes that it came from. */
export interface LoadedEntry {
  entry: StoredEntry;
  bytes: Buffer;
  blobs: SharedBytes[];
}

/** An entry can be a megabyte or more, so rows are fetched few at a time. */
export const ROWS_PER_READ = 64;

const CACHED_BLOBS = 10_000;
const CACHED_BLOB_BYTES = 32 * 1024 * 1024;

export class EntryReader {
  private readonly cache = new LRUCache<string, SharedBytes>({
    max: CACHED_BLOBS,
    maxSize: CACHED_BLOB_BYTES,
    sizeCalculation: ({ bytes }) => bytes.length + 1,
  });

  constructor(private readonly store: Store) {}

  async byId(id: string): Promise<LoadedEntry | DamagedEntry | undefined> {
    const [row] = await this.store.read<EntryRow>({
      sql: 'SELECT * FROM entries WHERE id = ?',
      values: [id],
    });
    return row && this.load(row);
  }

  async *byIndex(indices: readonly number[]): AsyncGenerator<LoadedEntry | DamagedEntry> {
    for (let start = 0; start < indices.length; start += ROWS_PER_READ) {
      const wanted = indices.slice(start, start + ROWS_PER_READ);
      const rows = await this.store.read<EntryRow>({
        sql: 'SELECT * FROM entries WHERE idx IN (?)',
        values: [wanted],
      });
      const found = new Map(rows.map((row) => [row.idx, row]));
      for (const index of wanted) {
        const row = found.get(index);
        yield row ? await this.load(row) : { index: BigInt(index), id: '', problem: 'it has been removed' };
      }
    }
  }

  /** The next few rows from `start` on and before `end`, in the order of the tree. */
  rowsBetween(start: bigint, end: bigint): Promise<EntryRow[]> {
    return this.store.read({
      sql: 'SELECT * FROM entries WHERE idx >= ? AND idx < ? ORDER BY idx LIMIT ?',
      values: [Number(start), Number(end), ROWS_PER_READ],
    });
  }

  async load(row: EntryRow): Promise<LoadedEntry | DamagedEntry> {
    const index = BigInt(row.idx);
    const leaf = attempt(() => leafOf(row));
    if (leaf instanceof CaagateError) return { index, id: row.id, problem: leaf.message };
    const blobs = new Map<string, SharedBytes>();
    for (const hash of blobHashesOf(leaf)) {
      const blob = this.cache.get(hash) ?? (await this.fetchBlob(hash));
      if (typeof blob === 'string') return { index, id: row.id, problem: `its blob ${hash} ${blob}` };
      blobs.set(hash, blob);
    }
    const entry = attempt(() => entryOf(leaf, (hash) => blobs.get(hash)!));
    if (entry instanceof CaagateError) return { index, id: row.id, problem: entry.message };
    return { entry: Object.assign(entry, { index }), bytes: row.leaf, blobs: [...blobs.values()] };
  }

  /** The blob, or what is wrong with it. */
  private async fetchBlob(hash: string): Promise<SharedBytes | string> {
    const [row] = await this.store.read<{ bytes: Buffer }>({
      sql: 'SELECT bytes FROM blobs WHERE hash = ?',
      values: [hash],
    });
    if (!row) return 'is missing';
    // A concurrent read may have fetched it meanwhile, and both should get the same object.
    const blob = this.cache.get(hash) ?? share(row.bytes);
    if (blob.hash !== hash) return 'has been altered';
    this.cache.set(hash, blob);
    return blob;
  }
}

function leafOf(row: EntryRow): Leaf {
  if (!leafHash(row.leaf).equals(row.nodes.subarray(0, HASH_BYTES)))
    throw malformed('it has been edited: its bytes do not match its leaf hash');
  const leaf = decodeLeaf(row.leaf);
  const column = (['id', 'kind', 'time', 'outcome'] as const).find((name) => row[name] !== leaf[name]);
  if (column) throw malformed(`it is filed under the wrong ${column}: the entry itself says ${leaf[column]}`);
  return leaf;
}
