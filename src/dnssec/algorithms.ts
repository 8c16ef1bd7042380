import { createPublicKey, hash, type JsonWebKey, type KeyObject, verify } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { type Name, nameToWire } from '../dns/name.js';
import type { Dnskey, Ds } from './records.js';

interface Algorithm {
  digest: string | null;
  jwk: (publicKey: Buffer) => JsonWebKey | undefined;
}

const ALGORITHMS = new Map<number, Algorithm>([
  [5, { digest: 'sha1', jwk: rsa(512) }],
  [7, { digest: 'sha1', jwk: rsa(512) }],
  [8, { digest: 'sha256', jwk: rsa(512) }],
  [10, { digest: 'sha512', jwk: rsa(1024) }],
  [13, { digest: 'sha256', jwk: ecdsa('P-256', 32) }],
  [14, { digest: 'sha384', jwk: ecdsa('P-384', 48) }],
  [15, { digest: null, jwk: eddsa('Ed25519') }],
  [16, { digest: null, jwk: eddsa('Ed448') }],
]);

const DS_SHA1 = 1;
export const DS_SHA256 = 2;
const DS_DIGESTS = new Map<number, string>([
  [DS_SHA1, 'sha1'],
  [DS_SHA256, 'sha256'],
  [4, 'sha384'],
]);

const MAX_RSA_MODULUS_BITS = 4096;
/** Exponents in use take at most five bytes. A huge one only serves to make verification slow. */
const MAX_RSA_EXPONENT_BYTES = 8;

/** This remembers arithmetic, not DNS data: the same bytes always give the same result. */
const verified = new LRUCache<
  number,
  { fingerprint: string; bytes: Buffer; dataLength: number; holds: boolean }
>({
  max: 8192,
  maxSize: 4 << 20,
  sizeCalculation: ({ bytes }) => bytes.length,
});

export function verifySignature(dnskey: Dnskey, data: Buffer, signature: Buffer): boolean {
  if (signature.length < 4) return false;
  const fingerprint = (dnskey.fingerprint ??= hash('sha256', dnskey.rdata, 'base64'));
  // A signature's first bytes only find the entry. All the bytes are then compared.
  const slot = signature.readInt32BE(0) >> 1;
  const known = verified.get(slot);
  if (known?.fingerprint === fingerprint && known.dataLength === data.length) {
    const { bytes } = known;
    if (data.compare(bytes, 0, data.length) === 0 && signature.compare(bytes, data.length) === 0)
      return known.holds;
  }
  const algorithm = ALGORITHMS.get(dnskey.algorithm);
  const key = (dnskey.imported ??= algorithm && importKey(algorithm.jwk(dnskey.publicKey)));
  const holds = key !== undefined && safelyVerify(algorithm!.digest, data, key, signature);
  // Outside the pool, where each entry would keep a whole slab alive.
  const bytes = Buffer.allocUnsafeSlow(data.length + signature.length);
  signature.copy(bytes, data.copy(bytes));
  verified.set(slot, { fingerprint, bytes, dataLength: data.length, holds });
  return holds;
}

/**
 * The DS records that can lead to a key. None means that the child counts as unsigned (RFC 6840 section 5.2).
 * SHA-1 is ignored beside a stronger digest (RFC 4509 section 3).
 */
export function usableDs(records: readonly Ds[]): Ds[] {
  const supported = records.filter((ds) => ALGORITHMS.has(ds.algorithm) && DS_DIGESTS.has(ds.digestType));
  const strong = supported.filter((ds) => ds.digestType !== DS_SHA1);
  return strong.length > 0 ? strong : supported;
}

/** RFC 4034 section 5.1.4. The digest type must be a supported one. */
export function dsDigest(owner: Name, key: Dnskey, digestType: number): Buffer {
  const known = key.lastDigest;
  if (known?.owner === owner && known.digestType === digestType) return known.digest;
  const digest = hash(DS_DIGESTS.get(digestType)!, Buffer.concat([nameToWire(owner), key.rdata]), 'buffer');
  key.lastDigest = { owner, digestType, digest };
  return digest;
}

function importKey(jwk: JsonWebKey | undefined): KeyObject | undefined {
  try {
    return jwk && createPublicKey({ key: jwk, format: 'jwk' });
  } catch {
    return undefined;
  }
}

function safelyVerify(digest: string | null, data: Buffer, key: KeyObject, signature: Buffer): boolean {
  try {
    return verify(digest, data, { key, dsaEncoding: 'ieee-p1363' }, signature);
  } catch {
    // A signature of the wrong length throws.
    return false;
  }
}

/** RFC 3110 section 2, with the key sizes of RFC 5702 section 2. */
function rsa(minimumBits: number): Algorithm['jwk'] {
  return (publicKey) => {
    if (publicKey.length < 3) return undefined;
    const [start, length] = publicKey[0] === 0 ? [3, publicKey.readUInt16BE(1)] : [1, publicKey[0]!];
    const modulus = publicKey.subarray(start + length);
    const bits = modulus.length * 8;
    if (length > MAX_RSA_EXPONENT_BYTES || bits < minimumBits || bits > MAX_RSA_MODULUS_BITS)
      return undefined;
    return {
      kty: 'RSA',
      e: publicKey.toString('base64url', start, start + length),
      n: modulus.toString('base64url'),
    };
  };
}

/** RFC 6605 section 4. */
function ecdsa(crv: string, size: number): Algorithm['jwk'] {
  return (point) =>
    point.length === 2 * size
      ? { kty: 'EC', crv, x: point.toString('base64url', 0, size), y: point.toString('base64url', size) }
      : undefined;
}

/** RFC 8080 section 3. */
function eddsa(crv: string): Algorithm['jwk'] {
  return (point) => ({ kty: 'OKP', crv, x: point.toString('base64url') });
}
