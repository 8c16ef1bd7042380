// The hashes of RFC 6962 section 2.1. The first byte keeps a leaf from ever passing as a node.
import { EMPTY, sha256 } from '../base/bytes.js';

export const HASH_BYTES = 32;
export const EMPTY_ROOT: Buffer = sha256(EMPTY);

const LEAF = Buffer.of(0);
const NODE = Buffer.of(1);

export interface TreeHead {
  size: bigint;
  root: Buffer;
}

export function leafHash(leaf: Uint8Array): Buffer {
  return sha256(Buffer.concat([LEAF, leaf]));
}

export function nodeHash(left: Buffer, right: Buffer): Buffer {
  return sha256(Buffer.concat([NODE, left, right]));
}

/** The root over perfect subtrees that lie side by side, the largest first. */
export function joinSubtrees(roots: readonly Buffer[]): Buffer {
  return roots.length === 0 ? EMPTY_ROOT : roots.reduceRight((right, left) => nodeHash(left, right));
}

export function splitHashes(bytes: Buffer): Buffer[] {
  return Array.from({ length: Math.ceil(bytes.length / HASH_BYTES) }, (_, at) =>
    bytes.subarray(at * HASH_BYTES, (at + 1) * HASH_BYTES),
  );
}
