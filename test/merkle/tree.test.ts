import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Frontier } from '../../src/merkle/frontier.js';
import { EMPTY_ROOT, leafHash, nodeHash } from '../../src/merkle/hash.js';
import { consistencyProof, inclusionProof, rootHash } from '../../src/merkle/tree.js';
import { verifyConsistency, verifyInclusion } from '../../src/merkle/verify.js';
import { forAll } from '../support/property.js';
import { definedRoot, leavesOf, memoryTree } from './memory-tree.js';

const headOf = (size: number) => ({ size: BigInt(size), root: definedRoot(leavesOf(size)) });

/** Every proof that differs by one hash altered, dropped or added. */
function spoilt(proof: Buffer[]) {
  const altered = proof.map((hash, at) => proof.with(at, leafHash(hash)));
  return [
    ...altered,
    ...proof.map((_, at) => proof.toSpliced(at, 1)),
    [...proof, EMPTY_ROOT],
    [EMPTY_ROOT, ...proof],
  ];
}

describe('the seven leaves of RFC 6962 section 2.1.3', () => {
  const tree = memoryTree(leavesOf(7));
  const [a, b, c, d, e, f, j] = leavesOf(7).map((leaf) => leafHash(leaf));
  const [g, h, i] = [nodeHash(a, b), nodeHash(c, d), nodeHash(e, f)];
  const [k, l] = [nodeHash(g, h), nodeHash(i, j)];

  test('root', async () => expect(await rootHash(tree, 7n)).toEqual(nodeHash(k, l)));

  test.each([
    { leaf: 0, path: [b, h, l] },
    { leaf: 3, path: [c, g, l] },
    { leaf: 4, path: [f, j, k] },
    { leaf: 6, path: [i, k] },
  ])('audit path of d$leaf', async ({ leaf, path }) => {
    expect(await inclusionProof(tree, BigInt(leaf), 7n)).toEqual(path);
  });

  test.each([
    { size: 3, proof: [c, d, g, l] },
    { size: 4, proof: [l] },
    { size: 6, proof: [i, j, k] },
  ])('consistency from $size leaves', async ({ size, proof }) => {
    expect(await consistencyProof(tree, BigInt(size), 7n)).toEqual(proof);
  });
});

const sizeAndPart = fc
  .integer({ min: 1, max: 70 })
  .chain((size) => fc.tuple(fc.constant(size), fc.nat(size - 1)));

test('an inclusion proof holds for its own leaf, index and hashes alone', () =>
  forAll(
    fc.asyncProperty(sizeAndPart, async ([size, at]) => {
      const [leaf, head] = [{ index: BigInt(at), hash: leafHash(leavesOf(size)[at]) }, headOf(size)];
      const proof = await inclusionProof(memoryTree(leavesOf(size)), leaf.index, head.size);
      expect(verifyInclusion(leaf, proof, head)).toBe(true);
      expect(verifyInclusion({ ...leaf, index: leaf.index + 1n }, proof, head)).toBe(false);
      expect(verifyInclusion({ ...leaf, hash: EMPTY_ROOT }, proof, head)).toBe(false);
      for (const bad of spoilt(proof)) expect(verifyInclusion(leaf, bad, head)).toBe(false);
    }),
  ));

test('a consistency proof holds for its own two trees alone', () =>
  forAll(
    fc.asyncProperty(sizeAndPart, fc.nat(1), async ([size, part], more) => {
      const [older, newer] = [headOf(part + more), headOf(size)];
      const proof = await consistencyProof(memoryTree(leavesOf(size)), older.size, newer.size);
      expect(verifyConsistency(older, proof, newer)).toBe(true);
      expect(verifyConsistency({ ...older, root: leafHash(older.root) }, proof, newer)).toBe(false);
      for (const bad of spoilt(proof)) expect(verifyConsistency(older, bad, newer)).toBe(false);
    }),
  ));

test('a frontier gives the defined root and every completed subtree, also through its bytes', () => {
  const leaves = leavesOf(70);
  let frontier = new Frontier();
  expect(frontier.head()).toEqual(headOf(0));
  for (const [at, leaf] of leaves.entries()) {
    const completed = frontier.append(leafHash(leaf));
    expect(2 ** (completed.length - 1)).toBe((at + 1) & -(at + 1));
    expect(completed).toEqual(
      completed.map((_, level) => definedRoot(leaves.slice(at + 1 - 2 ** level, at + 1))),
    );
    frontier = Frontier.fromBytes(frontier.size, frontier.toBytes());
    expect(frontier.head()).toEqual(headOf(at + 1));
  }
  expect(() => Frontier.fromBytes(3n, EMPTY_ROOT)).toThrow(/not the frontier/);
});

test('proofs in a tree beyond 2^53 leaves take O(log n) reads', async () => {
  const levels = [leafHash(Buffer.of())];
  while (levels.length < 64) levels.push(nodeHash(levels.at(-1)!, levels.at(-1)!));
  let reads = 0;
  const tree = { subtreeHash: async (level: number) => (reads++, levels[level]) };
  const [size, index] = [2n ** 60n - 1n, 2n ** 55n + 1n];
  const head = { size, root: await rootHash(tree, size) };
  const older = { size: index, root: await rootHash(tree, index) };
  reads = 0;
  expect(verifyInclusion({ index, hash: levels[0] }, await inclusionProof(tree, index, size), head)).toBe(
    true,
  );
  expect(verifyConsistency(older, await consistencyProof(tree, index, size), head)).toBe(true);
  expect(reads).toBeLessThanOrEqual(4 * 60);
});

test('proofs outside the tree are refused', async () => {
  const tree = memoryTree(leavesOf(3));
  await expect(inclusionProof(tree, 3n, 3n)).rejects.toThrow(/no leaf 3/);
  await expect(inclusionProof(tree, -1n, 3n)).rejects.toThrow(/no leaf -1/);
  await expect(consistencyProof(tree, 4n, 3n)).rejects.toThrow(/cannot grow/);
});
