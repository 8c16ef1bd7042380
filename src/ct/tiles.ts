// Heads and proofs from a tiled log's static files (c2sp.org/static-ct-api).
import { Reader } from '../base/bytes.js';
import { CaagateError, malformed, optional } from '../base/errors.js';
import { quoted } from '../base/text.js';
import { Frontier } from '../merkle/frontier.js';
import { HASH_BYTES, splitHashes } from '../merkle/hash.js';
import { noteKeyId, parseCheckpoint, parseNote } from '../merkle/note.js';
import { consistencyProof, inclusionProof, type SubtreeReader } from '../merkle/tree.js';
import { type LogClient, LogError, understood } from './client.js';
import type { SignedHead } from './head.js';
import type { CtLog } from './log.js';
import type { ProofSource } from './proof-source.js';

export const TILE_HEIGHT = 8;
export const TILE_WIDTH = 256;
export const LEAF_INDEX_EXTENSION = 0;
export const LEAF_INDEX_BYTES = 5;
const RFC6962_NOTE_SIGNATURE = 0x05;

export interface Tile {
  level: number;
  index: bigint;
  width: number;
}

export function tiledSource(client: LogClient): ProofSource {
  const { log } = client;
  return {
    async head() {
      const note = await client.fetch(`${log.monitoringUrl}checkpoint`);
      return understood(() => headInCheckpoint(note.toString(), log));
    },
    consistency: (oldSize, size) => consistencyProof(tileReader(client, size), oldSize, size),
    async inclusion({ sct }, size) {
      const index = optional(() => leafIndexIn(sct.extensions));
      if (index === undefined)
        throw new CaagateError(
          'verification-failed',
          'its SCT lacks the leaf index that a tiled log must give',
        );
      if (index >= size) return undefined;
      return { index, path: await inclusionProof(tileReader(client, size), index, size) };
    },
  };
}

export function tilePath({ level, index, width }: Tile): string {
  const digits = String(index);
  const groups = digits.padStart(Math.ceil(digits.length / 3) * 3, '0').replace(/\d{3}(?!$)/g, 'x$&/');
  return `tile/${level}/${groups}${width < TILE_WIDTH ? `.p/${width}` : ''}`;
}

/** The name and key id under which a log signs its checkpoints. */
export function checkpointSigner({ url, id }: Pick<CtLog, 'url' | 'id'>): { name: string; keyId: Buffer } {
  const name = url.replace(/^https?:\/\/|\/$/g, '');
  return { name, keyId: noteKeyId(name, RFC6962_NOTE_SIGNATURE, Buffer.from(id, 'base64')) };
}

/** Throws `malformed` unless the extensions are a list with one leaf index in it. */
export function leafIndexIn(extensions: Buffer): bigint {
  const reader = new Reader(extensions, "the SCT's extensions");
  const found: Buffer[] = [];
  while (reader.remaining > 0) {
    const [type, data] = [reader.uint(1), reader.vector(2)];
    if (type === LEAF_INDEX_EXTENSION) found.push(data);
  }
  if (found.length !== 1 || found[0]!.length !== LEAF_INDEX_BYTES)
    throw malformed('the SCT has no leaf index');
  return BigInt(found[0]!.readUIntBE(0, LEAF_INDEX_BYTES));
}

/** A checkpoint is a signed tree head in another spelling, and is verified as one. */
export function headInCheckpoint(note: string, log: CtLog): SignedHead {
  const { text, signatures } = parseNote(note);
  const { origin, size, root, extensions } = parseCheckpoint(text);
  const { name, keyId } = checkpointSigner(log);
  if (origin !== name) throw malformed(`the checkpoint is of ${quoted(origin)}, not of ${quoted(name)}`);
  if (extensions.length > 0) throw malformed('the checkpoint has lines that its signature cannot cover');
  if (size > Number.MAX_SAFE_INTEGER) throw malformed('the checkpoint is of an impossibly large tree');
  const own = signatures.find((each) => each.name === name && each.keyId.equals(keyId));
  if (!own) throw malformed("the checkpoint bears no signature by the log's key");
  const reader = new Reader(own.signature, "the checkpoint's signature");
  return { size, root, timestamp: reader.uint64(), signature: reader.rest() };
}

function tileReader(client: LogClient, size: bigint): SubtreeReader {
  const tiles = new Map<string, Promise<Buffer[]>>();
  return {
    async subtreeHash(height, position) {
      // A tile holds the nodes of every eighth level. Those between are hashed from a run of them.
      const [level, count] = [Math.floor(height / TILE_HEIGHT), 1 << (height % TILE_HEIGHT)];
      const first = position * BigInt(count);
      const index = first / BigInt(TILE_WIDTH);
      const available = (size >> BigInt(level * TILE_HEIGHT)) - index * BigInt(TILE_WIDTH);
      const tile = { level, index, width: Math.min(Number(available), TILE_WIDTH) };
      const path = tilePath(tile);
      if (!tiles.has(path)) tiles.set(path, fetchTile(client, tile));
      const start = Number(first % BigInt(TILE_WIDTH));
      const subtree = new Frontier();
      for (const hash of (await tiles.get(path)!).slice(start, start + count)) subtree.append(hash);
      return subtree.head().root;
    },
  };
}

async function fetchTile(client: LogClient, tile: Tile): Promise<Buffer[]> {
  let bytes: Buffer;
  try {
    bytes = await client.fetch(`${client.log.monitoringUrl}${tilePath(tile)}`);
  } catch (error) {
    // A log may drop a partial tile once the full one exists. Some object stores then answer 403.
    const isGone = error instanceof LogError && !error.failure.retryable;
    if (!isGone || tile.width === TILE_WIDTH) throw error;
    return await fetchTile(client, { ...tile, width: TILE_WIDTH });
  }
  if (bytes.length !== tile.width * HASH_BYTES)
    throw new LogError(`its ${tilePath(tile)} does not hold ${tile.width} hashes`, { retryable: true });
  return splitHashes(bytes);
}
