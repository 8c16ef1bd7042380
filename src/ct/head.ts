// Signed tree heads (RFC 6962 section 3.5).
import { z } from 'zod';
import { fromBase64, uint64 } from '../base/bytes.js';
import { malformed } from '../base/errors.js';
import { conform } from '../base/shape.js';
import { HASH_BYTES, type TreeHead } from '../merkle/hash.js';
import { verifyLogSignature } from './signature.js';

export interface SignedHead extends TreeHead {
  timestamp: bigint;
  /** The whole `digitally-signed` element. */
  signature: Buffer;
}

const V1 = 0;
const TREE_HASH = 1;

const headSchema = z.object({
  tree_size: z.int().min(0),
  timestamp: z.int().min(0),
  sha256_root_hash: z.string(),
  tree_head_signature: z.string(),
});

export type HeadJson = z.infer<typeof headSchema>;

export function isHeadSignedBy(head: SignedHead, key: Buffer): boolean {
  return verifyLogSignature(key, signedHeadData(head), head.signature);
}

export function signedHeadData({ timestamp, size, root }: Omit<SignedHead, 'signature'>): Buffer {
  return Buffer.concat([Buffer.of(V1, TREE_HASH), uint64(timestamp), uint64(size), root]);
}

/** Reads what `get-sth` answers (RFC 6962 section 4.3), and verifies nothing. */
export function headFromJson(json: unknown): SignedHead {
  const head = conform(headSchema, json);
  const root = fromBase64(head.sha256_root_hash, 'the root hash');
  if (root.length !== HASH_BYTES) throw malformed(`the root hash is not ${HASH_BYTES} bytes long`);
  const signature = fromBase64(head.tree_head_signature, "the tree head's signature");
  return { size: BigInt(head.tree_size), timestamp: BigInt(head.timestamp), root, signature };
}

export function headToJson({ size, timestamp, root, signature }: SignedHead): HeadJson {
  return {
    tree_size: Number(size),
    timestamp: Number(timestamp),
    sha256_root_hash: root.toString('base64'),
    tree_head_signature: signature.toString('base64'),
  };
}
