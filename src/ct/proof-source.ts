// Where heads and proofs come from: RFC 6962's methods here, and static files in tiles.ts.
import { z } from 'zod';
import { fromBase64 } from '../base/bytes.js';
import { conform } from '../base/shape.js';
import { type LogClient, LogError } from './client.js';
import { headFromJson, type SignedHead } from './head.js';
import type { Sct } from './sct.js';

export interface AuditPath {
  index: bigint;
  path: Buffer[];
}

/** Nothing that it returns has been verified. */
export interface ProofSource {
  head(): Promise<SignedHead>;
  consistency(oldSize: bigint, size: bigint): Promise<Buffer[]>;
  /** Undefined where the log says that the tree of this size lacks the leaf. */
  inclusion(leaf: { hash: Buffer; sct: Sct }, size: bigint): Promise<AuditPath | undefined>;
}

// Logs written in Go send null for an empty list.
const hashes = z.array(z.string()).nullish();
const consistencySchema = z.object({ consistency: hashes });
const inclusionSchema = z.object({ leaf_index: z.int().min(0), audit_path: hashes });

export function rfc6962Source(client: LogClient): ProofSource {
  return {
    head: () => client.call('get-sth', headFromJson),
    consistency: (oldSize, size) =>
      client.call(`get-sth-consistency?first=${oldSize}&second=${size}`, (json) =>
        decodeHashes(conform(consistencySchema, json).consistency),
      ),
    async inclusion({ hash }, size) {
      const query = new URLSearchParams({ hash: hash.toString('base64'), tree_size: String(size) });
      try {
        return await client.call(`get-proof-by-hash?${query.toString()}`, (json) => {
          const proof = conform(inclusionSchema, json);
          return { index: BigInt(proof.leaf_index), path: decodeHashes(proof.audit_path) };
        });
      } catch (error) {
        // The RFC names no status for an unknown hash, and logs use either of these.
        if (error instanceof LogError && [400, 404].includes(error.failure.status ?? 0)) return undefined;
        throw error;
      }
    },
  };
}

function decodeHashes(texts: string[] | null | undefined): Buffer[] {
  return (texts ?? []).map((text) => fromBase64(text, 'a hash'));
}
