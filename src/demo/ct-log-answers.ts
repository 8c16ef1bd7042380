// What an honest log answers: RFC 6962 section 4, or a checkpoint and tiles.
import { z } from 'zod';
import { fromBase64, uint64 } from '../base/bytes.js';
import type { Clock } from '../base/clock.js';
import { invalidRequest } from '../base/errors.js';
import { conform, parseJson } from '../base/shape.js';
import { submittedEntry } from '../ct/entry.js';
import { headToJson } from '../ct/head.js';
import type { Dialect } from '../ct/log.js';
import { loggableFromChain } from '../ct/loggable.js';
import { type Sct, type SctReply, versionOf } from '../ct/sct.js';
import { checkpointSigner, TILE_HEIGHT, TILE_WIDTH } from '../ct/tiles.js';
import { formatCheckpoint, formatNote } from '../merkle/note.js';
import { consistencyProof, inclusionProof } from '../merkle/tree.js';
import { type Certificate, isIssuedBy } from '../pki/certificate.js';
import type { KeyPair } from './certificates.js';
import type { LogTree } from './ct-log-tree.js';

export interface CtLogOptions {
  name?: string;
  operator?: string;
  dialect?: Dialect;
  /** Serve a checkpoint and tiles, in place of RFC 6962's proofs. */
  tiled?: boolean;
  /** Without them, any chain whose signatures hold is taken. */
  roots?: readonly Certificate[];
  /** A new P-256 key by default. */
  key?: KeyPair;
  clock?: Clock;
}

export interface LogReply {
  status?: number;
  headers?: Record<string, string>;
  json?: Record<string, unknown>;
  body?: Buffer | string;
}

const NOT_FOUND: LogReply = { status: 404, body: 'not found' };
const submission = z.object({ chain: z.array(z.string()) });

/** Rejects for a bad request. */
export async function answer(
  tree: LogTree,
  { roots, tiled }: CtLogOptions,
  { path, body }: { path: string; body: Buffer },
): Promise<LogReply> {
  if (!/^ct\/v1\/add-(?:pre-)?chain$/.test(path)) return await (tiled ? staticFile : proof)(tree, path);
  const { chain } = conform(submission, parseJson(body.toString()));
  const loggable = loggableFromChain(chain.map((text) => fromBase64(text, 'a certificate')));
  if ((loggable.kind === 'certificate') === path.includes('-pre-'))
    throw invalidRequest(`a ${loggable.kind} does not belong here`);
  const top = loggable.issuers.at(-1);
  if (roots && !roots.some((root) => top && isIssuedBy(top, root)))
    throw invalidRequest('the chain leads to no accepted root');
  return { json: replyOf(tree.add(submittedEntry(loggable, tree.log.dialect))) };
}

export function replyOf(sct: Sct): SctReply {
  return {
    sct_version: versionOf(sct.dialect),
    id: sct.logId,
    timestamp: Number(sct.timestamp),
    extensions: sct.extensions.toString('base64'),
    signature: sct.signature.toString('base64'),
  };
}

async function proof(tree: LogTree, path: string): Promise<LogReply> {
  const [method, query] = path.split('?');
  const parameter = (name: string): string => new URLSearchParams(query).get(name) ?? '';
  const encode = (hashes: Buffer[]): string[] => hashes.map((hash) => hash.toString('base64'));
  if (method === 'ct/v1/get-sth') return { json: headToJson(await tree.head()) };
  if (method === 'ct/v1/get-sth-consistency') {
    const hashes = await consistencyProof(tree, BigInt(parameter('first')), BigInt(parameter('second')));
    return { json: { consistency: encode(hashes) } };
  }
  if (method !== 'ct/v1/get-proof-by-hash') return NOT_FOUND;
  const size = BigInt(parameter('tree_size'));
  const index = tree.leaves.findIndex((leaf) => leaf.toString('base64') === parameter('hash'));
  if (index < 0 || index >= size) return NOT_FOUND;
  return { json: { leaf_index: index, audit_path: encode(await inclusionProof(tree, BigInt(index), size)) } };
}

async function staticFile(tree: LogTree, path: string): Promise<LogReply> {
  if (path === 'checkpoint') {
    const head = await tree.head();
    const signer = checkpointSigner(tree.log);
    const signature = Buffer.concat([uint64(head.timestamp), head.signature]);
    const text = formatCheckpoint({ ...head, origin: signer.name });
    return { body: formatNote({ text, signatures: [{ ...signer, signature }] }) };
  }
  const [, level, index, width] = /^tile\/([0-5])\/((?:x\d{3}\/)*\d{3})(?:\.p\/(\d{1,3}))?$/.exec(path) ?? [];
  if (!level || !index) return NOT_FOUND;
  const height = Number(level) * TILE_HEIGHT;
  const first = Number(index.replace(/\D/g, '')) * TILE_WIDTH;
  const length = Number(width ?? TILE_WIDTH);
  if ((first + length) * 2 ** height > tree.leaves.length) return NOT_FOUND;
  return { body: Buffer.concat(Array.from({ length }, (_, offset) => tree.node(height, first + offset))) };
}
