import { createHash } from 'node:crypto';
import type { SubtreeReader } from '../../src/merkle/tree.js';

const sha256 = (...parts: Buffer[]) => createHash('sha256').update(Buffer.concat(parts)).digest();

/** The tree hash straight from its recursive definition, sharing no code with src/. */
export function definedRoot(leaves: Buffer[]): Buffer {
  if (leaves.length <= 1) return leaves[0] ? sha256(Buffer.of(0), leaves[0]) : sha256();
  let split = 1;
  while (split * 2 < leaves.length) split *= 2;
  return sha256(Buffer.of(1), definedRoot(leaves.slice(0, split)), definedRoot(leaves.slice(split)));
}

export function memoryTree(leaves: Buffer[]): SubtreeReader {
  return {
    async subtreeHash(level, index) {
      const [start, end] = [Number(index) << level, (Number(index) + 1) << level];
      if (end > leaves.length) throw new Error('that subtree is not complete');
      return definedRoot(leaves.slice(start, end));
    },
  };
}

export const leavesOf = (count: number) => Array.from({ length: count }, (_, at) => Buffer.from(`d${at}`));
