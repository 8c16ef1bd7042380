// Signed notes (c2sp.org/signed-note) and the checkpoints that they carry (c2sp.org/tlog-checkpoint).
import { fromBase64, sha256 } from '../base/bytes.js';
import { CaagateError, malformed } from '../base/errors.js';
import { quoted } from '../base/text.js';
import { HASH_BYTES, type TreeHead } from './hash.js';

export interface NoteSignature {
  name: string;
  /** Four bytes. */
  keyId: Buffer;
  signature: Buffer;
}

export interface Note {
  /** What is signed, with its final newline. */
  text: string;
  signatures: NoteSignature[];
}

/** One known key, of any signature type. */
export interface NoteVerifier {
  name: string;
  keyId: Buffer;
  verify(text: string, signature: Buffer): boolean;
}

export interface Checkpoint extends TreeHead {
  origin: string;
  extensions: string[];
}

const KEY_ID_BYTES = 4;
const MOST_SIGNATURES = 100;

/** The note's text, once the known key's signature holds. Signatures of other keys are ignored. */
export function openNote(note: string, verifier: NoteVerifier): string {
  const { text, signatures } = parseNote(note);
  const label = ({ name, keyId }: NoteVerifier | NoteSignature): string =>
    quoted(`${name}+${keyId.toString('hex')}`);
  const own = signatures.filter(({ name, keyId }) => name === verifier.name && keyId.equals(verifier.keyId));
  if (own.length === 0)
    throw new CaagateError(
      'verification-failed',
      `it is signed by ${label(signatures[0]!)}, not by the key ${label(verifier)}`,
    );
  if (!own.every(({ signature }) => verifier.verify(text, signature)))
    throw new CaagateError('verification-failed', `the signature by ${label(verifier)} does not hold`);
  return text;
}

/** Splits a note, and verifies nothing. */
export function parseNote(note: string): Note {
  if (/[\0-\t\v-\x1f\p{Cs}]/u.test(note)) throw malformed('a signed note cannot hold control characters');
  const gap = note.lastIndexOf('\n\n');
  const lines = note.slice(gap + 2).split('\n');
  if (gap < 0 || lines.pop() !== '' || lines.length === 0)
    throw malformed('a signed note is text, a blank line and signature lines, and ends in a newline');
  if (lines.length > MOST_SIGNATURES) throw malformed(`the note has more than ${MOST_SIGNATURES} signatures`);
  return { text: note.slice(0, gap + 1), signatures: lines.map(parseSignature) };
}

export function formatNote({ text, signatures }: Note): string {
  const lines = signatures.map(
    ({ name, keyId, signature }) => `— ${name} ${Buffer.concat([keyId, signature]).toString('base64')}\n`,
  );
  return `${text}\n${lines.join('')}`;
}

/** The type is 0x01 for Ed25519, and 0x05 for a CT log, whose `publicKey` here is its log id. */
export function noteKeyId(name: string, type: number, publicKey: Buffer): Buffer {
  return sha256(Buffer.concat([Buffer.from(`${name}\n`), Buffer.of(type), publicKey])).subarray(
    0,
    KEY_ID_BYTES,
  );
}

export function isKeyName(name: string): boolean {
  return /^[^\p{White_Space}\p{Cc}\p{Cs}+]+$/u.test(name);
}

/** Reads the text of a note, without its signatures. */
export function parseCheckpoint(text: string): Checkpoint {
  const lines = text.split('\n');
  const ended = lines.pop() === '';
  const [origin, size, root, ...extensions] = lines;
  if (!ended || !origin || !size || !root || extensions.includes(''))
    throw malformed('a checkpoint has an origin, a size and a root hash, each on a line of its own');
  if (!/^(?:0|[1-9]\d{0,19})$/.test(size) || BigInt(size) >= 2n ** 64n)
    throw malformed(`${quoted(size)} is not the size of a tree`);
  const hash = fromBase64(root, "the checkpoint's root hash");
  if (hash.length !== HASH_BYTES)
    throw malformed(`the checkpoint's root hash is not ${HASH_BYTES} bytes long`);
  return { origin, size: BigInt(size), root: hash, extensions };
}

export function formatCheckpoint(checkpoint: TreeHead & { origin: string; extensions?: string[] }): string {
  const { origin, size, root, extensions = [] } = checkpoint;
  return `${[origin, size, root.toString('base64'), ...extensions].join('\n')}\n`;
}

function parseSignature(line: string): NoteSignature {
  const [dash, name = '', encoded = '', ...rest] = line.split(' ');
  if (dash !== '—' || !isKeyName(name) || rest.length > 0)
    throw malformed(`${quoted(line)} is not a signature line`);
  const bytes = fromBase64(encoded, "a note's signature");
  if (bytes.length <= KEY_ID_BYTES) throw malformed("a note's signature is cut short");
  return { name, keyId: bytes.subarray(0, KEY_ID_BYTES), signature: bytes.subarray(KEY_ID_BYTES) };
}
