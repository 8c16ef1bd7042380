// A verifier that follows docs/archive-format.md, and takes the layout of a leaf from that page's own tables.
import { createHash, createPublicKey, verify } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeBundle } from '../../src/archive/bundle-writer.js';
import { loadCheckpointKey } from '../../src/archive/checkpoint.js';
import { encodeLeaf } from '../../src/archive/leaf.js';
import { scratch } from '../support/process.js';
import { collect, entry, filled, idOf, range, SNAPSHOT, T0 } from './samples.js';

const page = readFileSync(new URL('../../docs/archive-format.md', import.meta.url), 'utf8');
const section = (title: string) => page.split(new RegExp(`^### ${title}\n`, 'im'))[1].split(/^##/m)[0];
const sha256 = (...parts: Buffer[]) => createHash('sha256').update(Buffer.concat(parts)).digest();
const base64 = (text: string) => Buffer.from(text, 'base64');

function decode(bytes: Buffer, structure: string, blobs: Map<string, Buffer>): any {
  let at = 0;
  const take = (length: number) => bytes.subarray(at, (at += length));
  function read(type: string): any {
    if (type === 'number') return bytes[at] < 128 ? bytes[at++] : bytes[at++] - 128 + 128 * read('number');
    if (type === 'bytes') return take(read('number'));
    if (type === 'text') return read('bytes').toString();
    if (type === 'hash') return blobs.get(take(32).toString('hex')) ?? expect.fail('a blob is missing');
    if (type === 'link')
      return read('number') === 0 ? read('exchange') : decode(read('hash'), 'exchange', blobs);
    if (type.startsWith('list of ')) return range(read('number')).map(() => read(type.slice(8)));
    const fields: any = {};
    for (const [, name, fieldType, flag] of section(type).matchAll(
      /^\| `(\w+)` +\| ([\w ]+?) +\| (?:Only with flag (\d))?/gm,
    ))
      if (!flag || fields.flags & Number(flag)) fields[name] = read(fieldType);
    return fields;
  }
  const value = read(structure);
  expect(at).toBe(bytes.length);
  return value;
}

function rootFrom(leaf: Buffer, index: number, size: number, proof: Buffer[]): Buffer {
  if (size === 1) return (expect(proof).toEqual([]), sha256(Buffer.of(0), leaf));
  const k = 2 ** Math.ceil(Math.log2(size) - 1);
  const [sibling, below] = [proof.at(-1)!, proof.slice(0, -1)];
  return index < k
    ? sha256(Buffer.of(1), rootFrom(leaf, index, k, below), sibling)
    : sha256(Buffer.of(1), sibling, rootFrom(leaf, index - k, size - k, below));
}

function openNote(note: string, publicKey: string) {
  const [, name, id, encoded] = /^(.+?)\+(.{8})\+(.+)$/.exec(publicKey)!;
  const raw = base64(encoded).subarray(1);
  expect(name).toBe(`caagate/${sha256(raw).toString('hex').slice(0, 16)}`);
  expect(sha256(Buffer.from(`${name}\n\x01`), raw).toString('hex', 0, 4)).toBe(id);
  const [, text, origin, size, root, signer, signature] =
    /^((.+)\n(\d+)\n(.+)\n)\n\u2014 (\S+) (\S+)\n$/.exec(note)!;
  expect([origin, signer, base64(signature).toString('hex', 0, 4)]).toEqual([name, name, id]);
  const key = createPublicKey({
    format: 'jwk',
    key: { kty: 'OKP', crv: 'Ed25519', x: raw.toString('base64url') },
  });
  expect(verify(null, Buffer.from(text), key, base64(signature).subarray(4))).toBe(true);
  return { size: Number(size), root: base64(root) };
}

test('a verifier written from the page accepts a bundle and reads every field', async () => {
  const issuance = entry(6, { kind: 'issuance', keys: ['serial:ab'], needs: [idOf(2)] });
  const archive = await filled([...range(6).map((number) => entry(number)), issuance]);
  const key = loadCheckpointKey(join(scratch(), 'key'));
  const lines = (await collect(writeBundle(archive, { from: T0 + 5 }, key))).map((line) => JSON.parse(line));
  expect(lines.map(({ type }) => type)).toEqual([
    'caagate-bundle',
    'blob',
    'blob',
    'entry',
    'needed',
    'entry',
    'end',
  ]);
  expect([lines[0].format, lines.at(-1).entries]).toEqual([1, 2]);

  const { size, root } = openNote(lines[0].checkpoint, key.verifierKey);
  const blobs = new Map<string, Buffer>();
  const leaves = [];
  for (const line of lines) {
    if (line.type === 'blob') blobs.set(sha256(base64(line.bytes)).toString('hex'), base64(line.bytes));
    if (!line.leaf) continue;
    expect(rootFrom(base64(line.leaf), Number(line.index), size, line.proof.map(base64))).toEqual(root);
    leaves.push(decode(base64(line.leaf), 'leaf', blobs));
    expect(leaves.at(-1).id).toBe(line.id);
  }
  const sent = {
    zone: 'example',
    name: 'www.site.example',
    type: 257,
    id: 40000,
    server: '192.0.2.53',
    sentAt: T0,
    elapsedMs: 12,
  };
  expect(leaves.at(-1)).toEqual({
    format: 1,
    kind: 2,
    id: idOf(6),
    time: T0 + 6,
    outcome: 'permit',
    names: ['www.site6.example'],
    keys: ['serial:ab'],
    needs: [idOf(2)],
    body: '{"number":6}',
    attachments: [SNAPSHOT.bytes],
    exchanges: [
      { ...sent, flags: 5, response: Buffer.from('a reply') },
      { ...sent, zone: '', name: '', type: 48, flags: 5, response: Buffer.from('root keys') },
      { ...sent, flags: 10, failure: 'no reply' },
    ],
    stops: [{ zone: 'example', name: 'a.example', type: 1, reason: 1, detail: 'too much' }],
  });
});

test("the page's example is what caagate writes", () => {
  const hex = section('Example')
    .match(/^[0-9a-f ]+?(?=  )/gm)!
    .join('')
    .replaceAll(' ', '');
  const example = { id: 'e1', time: 1000, names: ['a.example'], body: {}, attachments: [] };
  expect(
    encodeLeaf(entry(0, { ...example, evidence: { exchanges: [], stops: [] } })).bytes.toString('hex'),
  ).toBe(hex);
});
