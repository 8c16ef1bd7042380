import type { KeyObject } from 'node:crypto';
import { EMPTY, uint, vector } from '../base/bytes.js';
import type { Clock } from '../base/clock.js';
import { merkleLeaf, signedData } from '../ct/entry.js';
import { type SignedHead, signedHeadData } from '../ct/head.js';
import type { CtLog } from '../ct/log.js';
import type { Sct } from '../ct/sct.js';
import { signAsLog } from '../ct/signature.js';
import { LEAF_INDEX_BYTES, LEAF_INDEX_EXTENSION } from '../ct/tiles.js';
import { leafHash, nodeHash } from '../merkle/hash.js';
import { rootHash, type SubtreeReader } from '../merkle/tree.js';

/** A log's key and leaves. */
export class LogTree implements SubtreeReader {
  /** Leaf hashes. Change them to fork the log, or to break its promise. */
  readonly leaves: Buffer[] = [];
  /** While set, tree heads cover only this many leaves. */
  mergedUpTo: number | undefined;
  private readonly promised = new Map<string, Sct>();

  constructor(
    readonly log: CtLog,
    private readonly privateKey: KeyObject,
    private readonly clock: Clock,
  ) {}

  /** An entry that is there already gets the same SCT again. */
  add(entry: Buffer): Sct {
    const known = this.promised.get(entry.toString('base64'));
    if (known) return known;
    const index = vector(2, uint(LEAF_INDEX_BYTES, this.leaves.length));
    const extensions = this.log.monitoringUrl
      ? Buffer.concat([Buffer.of(LEAF_INDEX_EXTENSION), index])
      : EMPTY;
    const sct = this.stamp(entry, { timestamp: BigInt(this.clock.now()), extensions });
    this.leaves.push(leafHash(merkleLeaf(sct, entry)));
    this.promised.set(entry.toString('base64'), sct);
    return sct;
  }

  /** Signs an SCT, and adds nothing. */
  stamp(entry: Buffer, terms: Pick<Sct, 'timestamp' | 'extensions'>): Sct {
    const stamp = { ...terms, dialect: this.log.dialect };
    return { ...stamp, logId: this.log.id, signature: signAsLog(this.privateKey, signedData(stamp, entry)) };
  }

  async head(): Promise<SignedHead> {
    const size = BigInt(this.mergedUpTo ?? this.leaves.length);
    const head = { size, timestamp: BigInt(this.clock.now()), root: await rootHash(this, size) };
    return { ...head, signature: signAsLog(this.privateKey, signedHeadData(head)) };
  }

  subtreeHash(level: number, index: bigint): Promise<Buffer> {
    return Promise.resolve(this.node(level, Number(index)));
  }

  node(level: number, index: number): Buffer {
    if (level > 0) return nodeHash(this.node(level - 1, 2 * index), this.node(level - 1, 2 * index + 1));
    const leaf = this.leaves[index];
    if (!leaf) throw new RangeError(`there is no leaf ${index}`);
    return leaf;
  }
}
