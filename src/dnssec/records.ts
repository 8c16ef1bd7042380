// The data of DNSKEY, DS and RRSIG records (RFC 4034).
// Results are remembered on the records themselves: a WeakMap would keep each check's garbage until a full collection.
import type { KeyObject } from 'node:crypto';
import { Reader } from '../base/bytes.js';
import { readName } from '../dns/message.js';
import type { Name } from '../dns/name.js';

export interface Dnskey {
  rdata: Buffer;
  flags: number;
  protocol: number;
  algorithm: number;
  publicKey: Buffer;
  keyTag: number;
  /** Remembered by `algorithms.ts`, as are the next two. */
  fingerprint: string | undefined;
  imported: KeyObject | undefined;
  lastDigest: { owner: Name; digestType: number; digest: Buffer } | undefined;
}

export interface Ds {
  keyTag: number;
  algorithm: number;
  digestType: number;
  digest: Buffer;
}

export interface Rrsig {
  rdata: Buffer;
  /** The TTL of the RRSIG record itself. */
  ttl: number;
  typeCovered: number;
  algorithm: number;
  labels: number;
  originalTtl: number;
  expiration: number;
  inception: number;
  keyTag: number;
  signer: Name;
  /** Where the signature starts in `rdata`. */
  signatureAt: number;
  /** The key under which it was found to hold, so that it need not be serialized again. */
  holdsUnder: Dnskey | undefined;
}

const ZONE_KEY = 0x0100;
const REVOKED = 0x0080;
const DNSSEC_PROTOCOL = 3;

export function parseDnskey(rdata: Buffer): Dnskey {
  const reader = new Reader(rdata, 'the DNSKEY record');
  return {
    rdata,
    flags: reader.uint(2),
    protocol: reader.uint(1),
    algorithm: reader.uint(1),
    publicKey: reader.rest(),
    keyTag: keyTagOf(rdata),
    fingerprint: undefined,
    imported: undefined,
    lastDigest: undefined,
  };
}

/** RFC 4034 sections 2.1.1 and 2.1.2, RFC 5011 section 2.1. */
export function maySignZone(key: Dnskey): boolean {
  return (key.flags & (ZONE_KEY | REVOKED)) === ZONE_KEY && key.protocol === DNSSEC_PROTOCOL;
}

export function parseDs(rdata: Buffer): Ds {
  const reader = new Reader(rdata, 'the DS record');
  return {
    keyTag: reader.uint(2),
    algorithm: reader.uint(1),
    digestType: reader.uint(1),
    digest: reader.rest(),
  };
}

export function parseRrsig(rdata: Buffer, ttl: number): Rrsig {
  const reader = new Reader(rdata, 'the RRSIG record');
  return {
    rdata,
    ttl,
    typeCovered: reader.uint(2),
    algorithm: reader.uint(1),
    labels: reader.uint(1),
    originalTtl: reader.uint(4),
    expiration: reader.uint(4),
    inception: reader.uint(4),
    keyTag: reader.uint(2),
    signer: readName(reader),
    signatureAt: reader.offset,
    holdsUnder: undefined,
  };
}

/** RFC 4034 appendix B. */
function keyTagOf(rdata: Buffer): number {
  let sum = 0;
  for (let index = 0; index < rdata.length; index++)
    sum += index % 2 === 0 ? rdata[index]! << 8 : rdata[index]!;
  return (sum + (sum >>> 16)) & 0xffff;
}
