import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readBundle } from '../../src/archive/bundle-reader.js';
import { writeBundle } from '../../src/archive/bundle-writer.js';
import { loadCheckpointKey, openCheckpoint } from '../../src/archive/checkpoint.js';
import { ENTRY_KINDS, isDamaged, share } from '../../src/archive/entry.js';
import { decodeLeaf, encodeLeaf, entryOf } from '../../src/archive/leaf.js';
import { CaagateError, optional } from '../../src/base/errors.js';
import { parseCheckpoint } from '../../src/merkle/note.js';
import { collect, entry, filled, idOf } from '../archive/samples.js';
import { scratch } from '../support/process.js';
import { forAll, mutationsOf } from '../support/property.js';

const key = loadCheckpointKey(join(scratch(), 'key'));
const text = fc.string({ unit: 'binary', maxLength: 200, size: 'max' });
const bytes = fc.uint8Array({ maxLength: 3000, size: 'max' }).map((array) => Buffer.from(array));
const time = fc.integer({ min: 0, max: 2 ** 48 });
const few = <T>(item: fc.Arbitrary<T>) => fc.array(item, { maxLength: 3 });
const question = { zone: text, name: text, type: fc.nat(0xffff) };

const anyEntry = fc.record({
  id: fc.uuid(),
  kind: fc.constantFrom(...ENTRY_KINDS),
  time,
  outcome: fc.string({ minLength: 1 }),
  names: few(text),
  keys: few(text),
  needs: few(fc.uuid()),
  body: fc.jsonValue().map((value) => JSON.parse(JSON.stringify(value))),
  attachments: few(bytes.map(share)),
  evidence: fc.record({
    exchanges: few(
      fc.record({
        ...question,
        id: fc.nat(0xffff),
        edns: fc.boolean(),
        server: fc.ipV6(),
        transport: fc.constantFrom('udp', 'tcp'),
        sentAt: time,
        elapsedMs: fc.nat(),
        response: fc.option(bytes, { nil: undefined }),
        failure: fc.option(text, { nil: undefined }),
        reused: fc.boolean(),
      }),
    ),
    stops: few(
      fc.record({ ...question, reason: fc.constantFrom('lookup-failed', 'limit-exceeded'), detail: text }),
    ),
  }),
});

test('any entry comes back from its leaf and blobs', () =>
  forAll(
    fc.property(anyEntry, (original) => {
      const { bytes: leaf, blobs } = encodeLeaf(original);
      expect(entryOf(decodeLeaf(leaf), (hash) => blobs.find((blob) => blob.hash === hash)!)).toEqual(
        original,
      );
    }),
    100,
  ));

test('a changed leaf gives a typed error or another entry', () => {
  const leaf = encodeLeaf(entry(1)).bytes;
  return forAll(
    fc.property(fc.oneof(mutationsOf(leaf), bytes), (changed) => {
      if (!changed.equals(leaf)) expect(optional(() => decodeLeaf(changed))).not.toEqual(decodeLeaf(leaf));
    }),
    1000,
  );
});

test('a changed checkpoint or key gives a typed error or the same head', () => {
  const head = { size: 12n, root: Buffer.alloc(32, 9) };
  const note = Buffer.from(key.sign(head));
  const publicKey = Buffer.from(key.verifierKey);
  return forAll(
    fc.property(mutationsOf(note), mutationsOf(publicKey), (changedNote, changedKey) => {
      optional(() => parseCheckpoint(changedNote.toString().replace(/\n\n.*/s, '\n')));
      expect(optional(() => openCheckpoint(changedNote.toString(), key.verifierKey)) ?? head).toMatchObject(
        head,
      );
      expect(optional(() => openCheckpoint(note.toString(), changedKey.toString())) ?? head).toMatchObject(
        head,
      );
    }),
  );
});

test('a changed bundle gives a typed error, a damaged entry or the same entries', async () => {
  const archive = await filled([entry(0), entry(1), entry(2, { needs: [idOf(0)] })]);
  const bundle = Buffer.from((await collect(writeBundle(archive, {}, key))).join(''));
  const read = async (input: Buffer) => collect((await readBundle([input], key.verifierKey)).entries());
  const original = await read(bundle);
  await forAll(
    fc.asyncProperty(mutationsOf(bundle), async (changed) => {
      const result = await read(changed).catch((error) => error);
      if (!Array.isArray(result)) expect(result).toBeInstanceOf(CaagateError);
      else if (!result.some(isDamaged)) expect(result).toEqual(original);
    }),
  );
});
