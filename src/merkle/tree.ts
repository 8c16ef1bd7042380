// Roots and proofs of RFC 6962 section 2.1, each in O(log n) reads.
import { invalidRequest } from '../base/errors.js';
import { joinSubtrees } from './hash.js';
import { consistencyPath, inclusionPath, type Span, subtreesOf } from './shape.js';

export interface SubtreeReader {
  /** The root of the `index`th perfect subtree of `2^level` leaves. Level 0 holds the leaf hashes. */
  subtreeHash(level: number, index: bigint): Promise<Buffer>;
}

export function rootHash(reader: SubtreeReader, size: bigint): Promise<Buffer> {
  return spanHash(reader, { start: 0n, end: size });
}

export async function inclusionProof(reader: SubtreeReader, index: bigint, size: bigint): Promise<Buffer[]> {
  if (index < 0n || index >= size) throw invalidRequest(`a tree of size ${size} has no leaf ${index}`);
  return Promise.all(inclusionPath(index, size).map((span) => spanHash(reader, span)));
}

export async function consistencyProof(
  reader: SubtreeReader,
  oldSize: bigint,
  size: bigint,
): Promise<Buffer[]> {
  if (oldSize < 0n || oldSize > size)
    throw invalidRequest(`a tree cannot grow from size ${oldSize} to ${size}`);
  if (oldSize === 0n) return [];
  const { node, siblings } = consistencyPath(oldSize, size);
  // A node that starts at the first leaf is the old root, which the verifier has.
  const spans = node.start === 0n ? siblings : [node, ...siblings];
  return Promise.all(spans.map((span) => spanHash(reader, span)));
}

async function spanHash(reader: SubtreeReader, span: Span): Promise<Buffer> {
  const reads = subtreesOf(span).map(({ level, index }) => reader.subtreeHash(level, index));
  return joinSubtrees(await Promise.all(reads));
}
