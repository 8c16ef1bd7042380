// Checks everything in an archive against its leaves, and the leaves against the head and an earlier checkpoint.
import { attempt, CaagateError } from '../base/errors.js';
import { plural, printable } from '../base/text.js';
import { EMPTY_ROOT, leafHash, type TreeHead } from '../merkle/hash.js';
import type { Archive } from './archive.js';
import { EntryReader, type EntryRow } from './entry-reader.js';
import type { StoredEntry } from './entry.js';
import { NodeAudit } from './node-audit.js';
import type { Position } from './query.js';
import type { Store } from './store.js';
import { frontierOf, HEAD, type HeadRow } from './stored-tree.js';
import { termsOf } from './terms.js';

export interface ArchiveProblem {
  kind: 'entry' | 'removed' | 'truncated' | 'reordered' | 'tree' | 'index' | 'checkpoint';
  /** The entry concerned, or the first of several. A removed entry's id went with it. */
  index?: bigint;
  id?: string;
  /** A whole sentence that names the entry, and is safe to print. */
  message: string;
}

export interface Verification extends TreeHead {
  ok: boolean;
  /** The first `MOST_PROBLEMS` of `problemCount`. */
  problems: ArchiveProblem[];
  problemCount: number;
}

export interface VerifyOptions {
  /** From `openCheckpoint`. The archive must have only grown since. */
  since?: TreeHead;
  onProgress?: (done: bigint, size: bigint) => void;
}

export const MOST_PROBLEMS = 100;

/** Runs in constant memory, also while others append. It covers the entries that were there when it began. */
export function verifyArchive(archive: Archive, options: VerifyOptions = {}): Promise<Verification> {
  return new Verifier(archive.store, options).run();
}

class Verifier {
  /** Its own, so that no blob is taken from a cache that predates the damage. */
  private readonly reader: EntryReader;
  private readonly nodes = new NodeAudit();
  private readonly problems: ArchiveProblem[] = [];
  private problemCount = 0;
  private termCount = 0;
  private next = 0n;
  private previous: EntryRow | undefined;
  private rootAtCheckpoint: Buffer | undefined;

  constructor(
    private readonly store: Store,
    private readonly options: VerifyOptions,
  ) {
    this.reader = new EntryReader(store);
  }

  async run(): Promise<Verification> {
    const headRows = await this.store.read<HeadRow>(HEAD);
    const head = attempt(() => frontierOf(headRows).head());
    const headless = head instanceof CaagateError;
    if (headless) this.report({ kind: 'tree', message: 'the head of the tree cannot be read' });
    const end = headless ? BigInt(Number.MAX_SAFE_INTEGER) : head.size;
    for (let rows; (rows = await this.reader.rowsBetween(this.next, end)).length > 0;) {
      await this.checkRows(rows);
      this.options.onProgress?.(this.next, headless ? this.next : end);
    }
    if (!headless) await this.checkHead(head);
    const { size, root } = headless
      ? { size: this.next, root: this.nodes.root(this.next) ?? EMPTY_ROOT }
      : head;
    if (this.problemCount === 0) await this.checkSurplusTerms(size);
    if (this.options.since) this.checkSince(this.options.since, size);
    for (const complaint of await this.store.selfCheck())
      this.report({ kind: 'index', message: `the database finds itself damaged: ${complaint}` });
    return {
      ok: this.problemCount === 0,
      size,
      root,
      problems: this.problems,
      problemCount: this.problemCount,
    };
  }

  private async checkRows(rows: EntryRow[]): Promise<void> {
    const sound: StoredEntry[] = [];
    for (const row of rows) {
      const index = BigInt(row.idx);
      if (index > this.next) this.reportGap('removed', index);
      const loaded = await this.reader.load(row);
      if ('problem' in loaded) this.reportEntry('entry', row, loaded.problem);
      else sound.push(loaded.entry);
      const [level] = this.nodes.add(index, leafHash(row.leaf), row.nodes);
      if (level !== undefined) this.reportNode(row, level);
      [this.next, this.previous] = [index + 1n, row];
      if (this.next === this.options.since?.size) this.rootAtCheckpoint = this.nodes.root(this.next);
    }
    if (sound.length > 0) await this.checkTerms(sound);
  }

  /** A missing row of the search index would hide an entry from an auditor who asks by name. */
  private async checkTerms(entries: StoredEntry[]): Promise<void> {
    const terms = entries.map(termsOf);
    const times = entries.map(({ time }) => time);
    const rows = await this.store.read<Position & { term: string }>({
      sql: 'SELECT * FROM terms WHERE term IN (?) AND time BETWEEN ? AND ? AND idx BETWEEN ? AND ?',
      values: [
        terms.flat(),
        Math.min(...times),
        Math.max(...times),
        Number(entries[0]!.index),
        Number(this.next),
      ],
    });
    const found = new Set(rows.map(({ term, time, idx }) => `${idx} ${time} ${term}`));
    for (const [at, entry] of entries.entries()) {
      this.termCount += terms[at]!.length;
      const missing = terms[at]!.find((term) => !found.has(`${entry.index} ${entry.time} ${term}`));
      if (missing !== undefined) await this.reportTerm(entry, missing);
    }
  }

  private async checkSurplusTerms(size: bigint): Promise<void> {
    const sql = 'SELECT count(*) AS count FROM terms WHERE idx < ?';
    const [row] = await this.store.read<{ count: number }>({ sql, values: [Number(size)] });
    const surplus = row!.count - this.termCount;
    if (surplus > 0)
      this.report({
        kind: 'index',
        message: `the search index has ${plural(surplus, 'row')} that no entry accounts for`,
      });
  }

  private async checkHead({ size, root }: TreeHead): Promise<void> {
    if (this.next < size) this.reportGap('truncated', size);
    else if (this.problemCount === 0 && !this.nodes.root(size)?.equals(root)) {
      const problem = 'the entries up to this one do not give the root hash in the head of the tree';
      if (this.previous) this.reportEntry('tree', this.previous, problem);
    }
    // One statement, so that an entry that has just been appended is seen with the head that covers it.
    const strays = await this.store.read<EntryRow>({
      sql: `SELECT idx, id FROM entries WHERE idx < 0
        UNION ALL SELECT idx, id FROM entries WHERE idx >= (SELECT size FROM head) LIMIT ?`,
      values: [MOST_PROBLEMS],
    });
    for (const row of strays)
      this.reportEntry('tree', row, `it lies outside the tree, whose size is ${size}`);
  }

  private checkSince(since: TreeHead, size: bigint): void {
    const root = since.size === 0n ? EMPTY_ROOT : this.rootAtCheckpoint;
    if (since.size > size) {
      const message = `${span(size, since.size)} cut off: the checkpoint covers ${since.size} and the archive holds ${size}`;
      this.report({ kind: 'truncated', index: size, message });
    } else if (!root?.equals(since.root)) {
      const message = `the archive does not extend the checkpoint: something has changed among its first ${plural(since.size, 'entry', 'entries')}`;
      this.report({ kind: 'checkpoint', message });
    }
  }

  private reportGap(kind: 'removed' | 'truncated', end: bigint): void {
    const place = this.previous ? `after ${label(this.previous)}` : 'at the start';
    const message = `${span(this.next, end)} ${kind === 'removed' ? 'removed' : 'cut off'}, ${place}`;
    this.report({ kind, index: this.next, message });
  }

  private reportNode(row: EntryRow, level: number): void {
    const { previous } = this;
    const pair = level === 1 && row.idx % 2 === 1 && previous?.idx === row.idx - 1;
    const suspects = pair ? `it or ${label(previous)}` : 'it or an entry before it';
    this.reportEntry(
      'tree',
      row,
      `its tree node at level ${level} is wrong: that node, ${suspects} has been replaced or moved`,
    );
  }

  private async reportTerm({ index, id, time }: StoredEntry, term: string): Promise<void> {
    const elsewhere = await this.store.read<Position>({
      sql: 'SELECT idx FROM terms WHERE term = ? AND time = ? LIMIT 2',
      values: [term, time],
    });
    const row = { idx: Number(index), id };
    if (elsewhere.length === 1)
      this.reportEntry(
        'reordered',
        row,
        `it is out of place, or hidden: the search index has its term only for entry ${elsewhere[0]!.idx}`,
      );
    else this.reportEntry('index', row, `the search index hides it: the term "${term}" is missing`);
  }

  private reportEntry(
    kind: ArchiveProblem['kind'],
    row: Pick<EntryRow, 'idx' | 'id'>,
    problem: string,
  ): void {
    this.report({ kind, index: BigInt(row.idx), id: row.id, message: `${label(row)}: ${problem}` });
  }

  private report(problem: ArchiveProblem): void {
    if (this.problemCount++ < MOST_PROBLEMS)
      this.problems.push({ ...problem, message: printable(problem.message) });
  }
}

function label({ idx, id }: Pick<EntryRow, 'idx' | 'id'>): string {
  return `entry ${idx} (${id})`;
}

function span(start: bigint, end: bigint): string {
  return end - start === 1n ? `entry ${start} has been` : `entries ${start} to ${end - 1n} have been`;
}
