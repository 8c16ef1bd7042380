import { expect, test } from 'vitest';
import { formatCheckpoint, formatNote, openNote, parseCheckpoint, parseNote } from '../../src/merkle/note.js';

const root = Buffer.alloc(32, 7).toString('base64');
const keyId = Buffer.of(1, 2, 3, 4);
const good = { name: 'log.example', keyId, signature: Buffer.from('good') };
const verifier = {
  name: good.name,
  keyId,
  verify: (_: string, signature: Buffer) => signature.equals(good.signature),
};
const noteWith = (...signatures: (typeof good)[]) => formatNote({ text: 'one\n\ntwo\n', signatures });

test('the text ends at the last blank line, and unknown keys are ignored', () => {
  const bad = { ...good, signature: Buffer.from('bad') };
  const note = noteWith({ ...bad, name: 'witness' }, { ...bad, keyId: Buffer.alloc(4) }, good);
  expect(openNote(note, verifier)).toBe('one\n\ntwo\n');
  expect(formatNote(parseNote(note))).toBe(note);
  expect(() => openNote(noteWith(good, bad), verifier)).toThrow(/does not hold/);
  expect(() => openNote(noteWith({ ...good, name: 'other' }), verifier)).toThrow(
    /signed by "other\+01020304"/,
  );
});

test.each([
  ['no blank line', 'text\n— a AAAAAAA=\n'],
  ['no signature', 'text\n\n'],
  ['no final newline', 'text\n\n— a AAAAAAA='],
  ['a hyphen for the dash', 'text\n\n- a AAAAAAA=\n'],
  ['a plus in the name', 'text\n\n— a+b AAAAAAA=\n'],
  ['only a key id', 'text\n\n— a AAAAAA==\n'],
  ['loose base64', 'text\n\n— a AAAAAAA\n'],
  ['a control character', 'te\txt\n\n— a AAAAAAA=\n'],
  ['too many signatures', `text\n\n${'— a AAAAAAA=\n'.repeat(101)}`],
])('a note with %s is malformed', (_, note) => {
  expect(() => parseNote(note)).toThrow(expect.objectContaining({ code: 'malformed' }));
});

test('a checkpoint keeps a 64-bit size and its extension lines', () => {
  const text = `log.example\n18446744073709551615\n${root}\nmore\n`;
  expect(parseCheckpoint(text)).toMatchObject({ size: 2n ** 64n - 1n, extensions: ['more'] });
  expect(formatCheckpoint(parseCheckpoint(text))).toBe(text);
});

test.each([
  ['no origin', `\n1\n${root}\n`],
  ['a leading zero', `o\n01\n${root}\n`],
  ['a size of 2^64', `o\n18446744073709551616\n${root}\n`],
  ['a short root', 'o\n1\nAAAA\n'],
  ['an empty extension', `o\n1\n${root}\n\nmore\n`],
  ['no final newline', `o\n1\n${root}`],
])('a checkpoint with %s is malformed', (_, text) => {
  expect(() => parseCheckpoint(text)).toThrow(expect.objectContaining({ code: 'malformed' }));
});
