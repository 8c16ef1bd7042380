import { type Clock, systemClock } from '../base/clock.js';
import { CaagateError, invalidRequest } from '../base/errors.js';
import { printable } from '../base/text.js';
import type { TreeHead } from '../merkle/hash.js';
import { consistencyProof, inclusionProof } from '../merkle/tree.js';
import { Appender, type CommitListener } from './appender.js';
import { draftOf } from './commit.js';
import { EntryReader, type LoadedEntry } from './entry-reader.js';
import { type DamagedEntry, type Entry, isToken, type StoredEntry } from './entry.js';
import { encodeLeaf } from './leaf.js';
import { jobRow, Outbox, type OutboxJob } from './outbox.js';
import {
  type ArchiveQuery,
  countQuery,
  formatCursor,
  parseCursor,
  type Position,
  positionsQuery,
} from './query.js';
import { type Store, unavailable } from './store.js';
import { damage, frontierOf, HEAD, type HeadRow, storedTree } from './stored-tree.js';

export type { ArchiveQuery, OutboxJob };

export interface ArchiveOptions {
  /** Never changes or creates the archive. A missing one is `not-found`. */
  readOnly?: boolean;
  /** Paces the commits. */
  clock?: Clock;
  onCommit?: CommitListener;
}

export interface Page {
  entries: StoredEntry[];
  /** Matches on this page that cannot be read. */
  damaged: DamagedEntry[];
  /** The cursor for the next page, if there is one. */
  next?: string;
}

export const DEFAULT_PAGE_SIZE = 50;
export const MAX_PAGE_SIZE = 1000;
/** A search with subdomains sorts all its matches for each read, so a scan takes many positions at once. */
const POSITIONS_PER_READ = 10_000;

/** Opens the archive at a file's path or a `postgres://` URL, and creates it if need be. */
export async function openArchive(url: string, options: ArchiveOptions = {}): Promise<Archive> {
  return new Archive(await openStore(url, options.readOnly ?? false), options);
}

export async function openStore(url: string, readOnly: boolean): Promise<Store> {
  const scheme = /^([a-z][a-z0-9+.-]*):\/\//i.exec(url)?.[1];
  if (!scheme) return (await import('./sqlite.js')).openSqlite(url, readOnly);
  if (/^postgres(ql)?$/i.test(scheme)) return (await import('./postgres.js')).openPostgres(url, readOnly);
  throw new CaagateError(
    'invalid-config',
    `an archive is a file's path or a postgres:// URL, not ${scheme}://`,
  );
}

export class Archive {
  readonly outbox: Outbox;
  private readonly appender: Appender;
  private readonly reader: EntryReader;
  private closing: Promise<void> | undefined;

  constructor(
    readonly store: Store,
    { clock = systemClock, onCommit }: ArchiveOptions = {},
  ) {
    this.outbox = new Outbox(store);
    this.appender = new Appender(store, clock, onCommit);
    this.reader = new EntryReader(store);
  }

  /**
   * Resolves to the entry's index once it is durable, together with the job. An id that is there already changes
   * nothing, so it is safe to try again. Every failure is `archive-unavailable`.
   */
  append(entry: Entry, job?: OutboxJob): Promise<bigint> {
    try {
      if (this.closing) throw new Error('it has been closed');
      return this.appender.append(draftOf(entry, encodeLeaf(entry), job && jobRow(job)));
    } catch (error) {
      return Promise.reject(unavailable(this.store.name, error));
    }
  }

  /** Throws `verification-failed` for a damaged entry. */
  async get(id: string): Promise<StoredEntry | undefined> {
    return (await this.load(id))?.entry;
  }

  /** As `get`, with the leaf's bytes and its blobs. */
  async load(id: string): Promise<LoadedEntry | undefined> {
    const loaded = isToken(id) ? await this.reader.byId(id) : undefined;
    return loaded && demandSound(loaded);
  }

  async search(query: ArchiveQuery = {}): Promise<Page> {
    const { limit = DEFAULT_PAGE_SIZE } = query;
    if (!Number.isInteger(limit) || limit < 1 || limit > MAX_PAGE_SIZE)
      throw invalidRequest(`a page holds from 1 to ${MAX_PAGE_SIZE} entries`);
    const window = { after: parseCursor(query.cursor), limit: limit + 1 };
    const positions = await this.store.read<Position>(positionsQuery(query, window));
    const page: Page = { entries: [], damaged: [] };
    if (positions.length > limit) page.next = formatCursor(positions[limit - 1]!);
    for await (const loaded of this.reader.byIndex(positions.slice(0, limit).map(({ idx }) => idx))) {
      if ('problem' in loaded) page.damaged.push(loaded);
      else page.entries.push(loaded.entry);
    }
    return page;
  }

  /** Streams the matches that were there when it began. Tell the damaged ones with `isDamaged`. */
  async *scan(query: ArchiveQuery = {}): AsyncGenerator<StoredEntry | DamagedEntry> {
    const { size } = await this.head();
    for await (const loaded of this.scanLoaded(query, size))
      yield 'problem' in loaded ? loaded : loaded.entry;
  }

  /** As `scan`, among the first `size` entries, with each leaf's bytes and blobs. */
  async *scanLoaded(query: ArchiveQuery, size: bigint): AsyncGenerator<LoadedEntry | DamagedEntry> {
    let after = parseCursor(query.cursor);
    for (let left = query.limit ?? Infinity; left > 0; left -= POSITIONS_PER_READ) {
      const limit = Math.min(left, POSITIONS_PER_READ);
      const positions = await this.store.read<Position>(positionsQuery(query, { after, limit, size }));
      yield* this.reader.byIndex(positions.map(({ idx }) => idx));
      if (positions.length < limit) return;
      after = positions.at(-1);
    }
  }

  /** Ignores `limit` and `cursor`. */
  async count(query: ArchiveQuery = {}): Promise<number> {
    return (await this.store.read<{ count: number }>(countQuery(query)))[0]!.count;
  }

  async head(): Promise<TreeHead> {
    return frontierOf(await this.store.read<HeadRow>(HEAD)).head();
  }

  async inclusionProof(index: bigint, size: bigint): Promise<Buffer[]> {
    await this.demandSize(size);
    return inclusionProof(storedTree(this.store), index, size);
  }

  async consistencyProof(oldSize: bigint, size: bigint): Promise<Buffer[]> {
    await this.demandSize(size);
    return consistencyProof(storedTree(this.store), oldSize, size);
  }

  /** Throws while the store is away, and after a failed commit until a write succeeds again. */
  async ping(): Promise<void> {
    await this.head();
    await this.appender.demandWritable();
  }

  /** Commits what is waiting first. */
  close(): Promise<void> {
    return (this.closing ??= this.appender.flush().then(() => this.store.close()));
  }

  private async demandSize(wanted: bigint): Promise<void> {
    const { size } = await this.head();
    if (wanted > size) throw invalidRequest(`the archive's tree has size ${size}, not yet ${wanted}`);
  }
}

export function demandSound(loaded: LoadedEntry | DamagedEntry): LoadedEntry {
  if ('problem' in loaded) throw damage(`entry ${loaded.index} (${printable(loaded.id)}): ${loaded.problem}`);
  return loaded;
}
