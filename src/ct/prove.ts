// Whether a log kept the promise of an SCT (RFC 6962 sections 5.4 and 7.3).
import { iso } from '../base/clock.js';
import { CaagateError } from '../base/errors.js';
import { leafHash } from '../merkle/hash.js';
import { verifyConsistency, verifyInclusion } from '../merkle/verify.js';
import { type Connection, LogClient, LogError } from './client.js';
import { merkleLeaf } from './entry.js';
import type { HeadStore } from './head-store.js';
import { isHeadSignedBy, type SignedHead } from './head.js';
import type { CtLog } from './log.js';
import { type AuditPath, type ProofSource, rfc6962Source } from './proof-source.js';
import { tiledSource } from './tiles.js';
import { CLOCK_SKEW_MS, type VerifiedSct } from './verify.js';

export interface Proof {
  /** `pending` and `unreachable` decide nothing. */
  status: 'included' | 'pending' | 'unreachable' | 'failed';
  detail: string;
  /** Each is here only if its signature holds. Where the log forked, the two together are the evidence. */
  head?: SignedHead;
  previousHead?: SignedHead;
  inclusion?: AuditPath;
}

export async function proveInclusion(
  verified: VerifiedSct,
  connection: Connection,
  heads: HeadStore,
): Promise<Proof> {
  const { log, sct, entry } = verified;
  const client = new LogClient(log, connection);
  const source = log.monitoringUrl ? tiledSource(client) : rfc6962Source(client);
  const seen: Pick<Proof, 'head' | 'previousHead'> = { previousHead: heads.load(log) };
  try {
    seen.head = await verifiedHead(source, log, connection);
    const head = await newerOf(source, seen.head, seen.previousHead);
    if (head !== seen.previousHead) heads.save(log, head);
    const hash = leafHash(merkleLeaf(sct, entry));
    const inclusion = head.size === 0n ? undefined : await source.inclusion({ hash, sct }, head.size);
    if (!inclusion) return { ...seen, head, ...judgeAbsence(verified, head, connection.clock.now()) };
    if (!verifyInclusion({ index: inclusion.index, hash }, inclusion.path, head))
      throw misbehaved('its inclusion proof does not lead to the root that it signed');
    const detail = `entry ${inclusion.index} of a tree of ${head.size}`;
    return { ...seen, head, inclusion, status: 'included', detail };
  } catch (error) {
    if (error instanceof LogError) return { ...seen, status: 'unreachable', detail: error.message };
    if (!(error instanceof CaagateError) || error.code !== 'verification-failed') throw error;
    return { ...seen, status: 'failed', detail: error.message };
  }
}

async function verifiedHead(source: ProofSource, log: CtLog, { clock }: Connection): Promise<SignedHead> {
  const head = await source.head();
  if (!isHeadSignedBy(head, log.key)) throw misbehaved('the signature of its tree head does not hold');
  if (head.timestamp > clock.now() + CLOCK_SKEW_MS) throw misbehaved('its tree head is dated in the future');
  return head;
}

/** A cache may serve an older head than the last one seen. That is no fault, so long as the two agree. */
async function newerOf(
  source: ProofSource,
  head: SignedHead,
  last: SignedHead | undefined,
): Promise<SignedHead> {
  if (!last) return head;
  const isStale = head.size === last.size ? head.timestamp <= last.timestamp : head.size < last.size;
  const [older, newer] = isStale ? [head, last] : [last, head];
  if (older.timestamp > newer.timestamp)
    throw misbehaved(`its tree shrank from ${newer.size} entries to ${older.size}`);
  const isTrivial = older.size === 0n || older.size === newer.size;
  if (verifyConsistency(older, isTrivial ? [] : await source.consistency(older.size, newer.size), newer))
    return newer;
  throw misbehaved(
    `its tree of ${head.size} entries is not consistent with the one of ${last.size} seen before`,
  );
}

function judgeAbsence(
  { log, sct }: VerifiedSct,
  head: SignedHead,
  now: number,
): Pick<Proof, 'status' | 'detail'> {
  const due = Number(sct.timestamp) + log.mmdMs;
  if (head.timestamp >= due)
    return { status: 'failed', detail: `the entry was due by ${iso(due)}, and a later tree lacks it` };
  // RFC 6962 section 3.5. Else a log could put the verdict off for ever, by signing no further head.
  if (now > due && now - Number(head.timestamp) > log.mmdMs + CLOCK_SKEW_MS)
    return {
      status: 'failed',
      detail: `the entry was due by ${iso(due)}, and the log offers no recent tree head`,
    };
  return { status: 'pending', detail: `the entry is not merged yet, and is due by ${iso(due)}` };
}

function misbehaved(message: string): CaagateError {
  return new CaagateError('verification-failed', message);
}
