// The proof vectors of transparency-dev/merkle.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { verifyConsistency, verifyInclusion } from '../../src/merkle/verify.js';

const bytes = (text: string | null) => Buffer.from(text ?? '', 'base64');

function vectors(kind: string) {
  if (!process.env.CAAGATE_VECTORS) throw new Error('set CAAGATE_VECTORS to the folder of test vectors');
  const folder = join(process.env.CAAGATE_VECTORS, 'merkle', kind);
  const files = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((file) =>
    file.endsWith('.json'),
  );
  expect(files).toHaveLength(98);
  return files.map((file) => {
    // Quoted first, since some numbers exceed 2^53.
    const vector = JSON.parse(
      readFileSync(join(folder, file), 'utf8').replace(/^(\s*"\w+": )(\d+)/gm, '$1"$2"'),
    );
    return { ...vector, file, proof: (vector.proof ?? []).map(bytes) };
  });
}

test('every inclusion vector gives its answer', () => {
  const wrong = vectors('inclusion').filter(({ leafIdx, leafHash, proof, treeSize, root, wantErr }) => {
    const leaf = { index: BigInt(leafIdx), hash: bytes(leafHash) };
    return verifyInclusion(leaf, proof, { size: BigInt(treeSize), root: bytes(root) }) === wantErr;
  });
  expect(wrong).toEqual([]);
});

test('every consistency vector gives its answer, but for one that accepts roots that are no hashes', () => {
  const wrong = vectors('consistency').filter(({ size1, root1, size2, root2, proof, wantErr }) => {
    const older = { size: BigInt(size1), root: bytes(root1) };
    return verifyConsistency(older, proof, { size: BigInt(size2), root: bytes(root2) }) === wantErr;
  });
  expect(wrong.map(({ wantErr, root1 }) => ({ wantErr, isHash: bytes(root1).length === 32 }))).toEqual([
    { wantErr: false, isHash: false },
  ]);
});
