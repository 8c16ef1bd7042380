import { generateKeyPairSync } from 'node:crypto';
import { chmodSync, existsSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadCheckpointKey, openCheckpoint } from '../../src/archive/checkpoint.js';
import { scratch } from '../support/process.js';

const head = { size: 7n, root: Buffer.alloc(32, 1) };
const newKeyPath = () => join(scratch(), 'keys', 'checkpoint.key');

test('the key is made once, for its owner alone, and signs what its public key opens', () => {
  const path = newKeyPath();
  const key = loadCheckpointKey(path, { origin: 'ca.example/caa' });
  expect(statSync(path).mode & 0o777).toBe(0o600);
  const { verifierKey } = loadCheckpointKey(path, { origin: 'ca.example/caa' });
  expect(openCheckpoint(key.sign(head), `${verifierKey}\n`)).toEqual({
    ...head,
    origin: 'ca.example/caa',
    extensions: [],
  });
});

test('a changed checkpoint, another key and a mistyped key are refused', () => {
  const key = loadCheckpointKey(newKeyPath(), { origin: 'o' });
  const note = key.sign(head);
  expect(() => openCheckpoint(note.replace('\n7\n', '\n8\n'), key.verifierKey)).toThrow(/does not hold/);
  expect(() => openCheckpoint(note, loadCheckpointKey(newKeyPath(), { origin: 'o' }).verifierKey)).toThrow(
    /not by the key/,
  );
  expect(() => openCheckpoint(note, `x${key.verifierKey}`)).toThrow(/mistyped/);
  expect(() => openCheckpoint(note, 'PRIVATE')).toThrow(/has the form/);
});

test('an unfit key file or origin is refused, and nothing is made or replaced', () => {
  const path = newKeyPath();
  expect(() => loadCheckpointKey(path, { origin: 'a b' })).toThrow(/no space/);
  expect(() => loadCheckpointKey(path, { create: false })).toThrow(/no checkpoint key/);
  expect(existsSync(path)).toBe(false);
  loadCheckpointKey(path);
  chmodSync(path, 0o640);
  expect(() => loadCheckpointKey(path)).toThrow(/chmod 600/);
  chmodSync(path, 0o600);
  for (const content of [
    '',
    generateKeyPairSync('ed448').privateKey.export({ type: 'pkcs8', format: 'pem' }),
  ]) {
    writeFileSync(path, content);
    expect(() => loadCheckpointKey(path)).toThrow(/not an unencrypted Ed25519/);
  }
});
