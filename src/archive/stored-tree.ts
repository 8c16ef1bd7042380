// The tree as the tables hold it: its right edge in the head row, and each node in the row that completed it.
import { CaagateError, optional } from '../base/errors.js';
import { Frontier } from '../merkle/frontier.js';
import { HASH_BYTES } from '../merkle/hash.js';
import type { SubtreeReader } from '../merkle/tree.js';
import type { Query, Store } from './store.js';

export interface HeadRow {
  size: number;
  frontier: Buffer;
}

export const HEAD: Query = { sql: 'SELECT size, frontier FROM head' };

export function storedTree(store: Store): SubtreeReader {
  return {
    async subtreeHash(level, index) {
      const last = ((index + 1n) << BigInt(level)) - 1n;
      const query = { sql: 'SELECT nodes FROM entries WHERE idx = ?', values: [Number(last)] };
      const [row] = await store.read<{ nodes: Buffer }>(query);
      const hash = row?.nodes.subarray(level * HASH_BYTES, (level + 1) * HASH_BYTES);
      if (hash?.length !== HASH_BYTES) throw damage(`entry ${last} or one of its tree nodes is missing`);
      return hash;
    },
  };
}

export function frontierOf([head, ...others]: HeadRow[]): Frontier {
  const isSound = head && others.length === 0 && Number.isSafeInteger(head.size);
  const frontier = isSound && optional(() => Frontier.fromBytes(BigInt(head.size), head.frontier));
  if (!frontier) throw damage('the head of its tree cannot be read');
  return frontier;
}

export function damage(problem: string): CaagateError {
  return new CaagateError('verification-failed', `the archive is damaged: ${problem}`);
}
