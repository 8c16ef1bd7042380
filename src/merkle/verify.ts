import { EMPTY_ROOT, HASH_BYTES, nodeHash, type TreeHead } from './hash.js';
import { consistencyPath, inclusionPath } from './shape.js';

/** Whether the proof shows the leaf hash at that index of the tree (RFC 6962 section 2.1.1). */
export function verifyInclusion(
  leaf: { index: bigint; hash: Buffer },
  proof: readonly Buffer[],
  head: TreeHead,
): boolean {
  if (leaf.index < 0n || leaf.index >= head.size || !areHashes([leaf.hash, ...proof])) return false;
  const path = inclusionPath(leaf.index, head.size);
  if (path.length !== proof.length) return false;
  const root = proof.reduce(
    (hash, sibling, step) =>
      path[step]!.start > leaf.index ? nodeHash(hash, sibling) : nodeHash(sibling, hash),
    leaf.hash,
  );
  return root.equals(head.root);
}

/** Whether the proof shows that the newer tree only added leaves to the older (RFC 6962 section 2.1.2). */
export function verifyConsistency(older: TreeHead, proof: readonly Buffer[], newer: TreeHead): boolean {
  if (older.size < 0n || older.size > newer.size || !areHashes([older.root, newer.root, ...proof]))
    return false;
  // The RFC defines no proof from the empty tree, which every tree extends.
  if (older.size === 0n)
    return (
      proof.length === 0 &&
      older.root.equals(EMPTY_ROOT) &&
      (newer.size > 0n || newer.root.equals(EMPTY_ROOT))
    );
  const { node, siblings } = consistencyPath(older.size, newer.size);
  const [first, ...rest] = node.start === 0n ? [older.root, ...proof] : proof;
  if (!first || rest.length !== siblings.length) return false;
  let [oldRoot, newRoot] = [first, first];
  for (const [step, sibling] of rest.entries()) {
    if (siblings[step]!.start >= older.size) newRoot = nodeHash(newRoot, sibling);
    else [oldRoot, newRoot] = [nodeHash(sibling, oldRoot), nodeHash(sibling, newRoot)];
  }
  return oldRoot.equals(older.root) && newRoot.equals(newer.root);
}

function areHashes(values: readonly Buffer[]): boolean {
  return values.every((value) => value.length === HASH_BYTES);
}
