// The signatures of logs: a TLS `digitally-signed` element (RFC 5246 section 4.7), as RFC 6962 section 2.1.4 limits it.
import { type KeyObject, sign, verify } from 'node:crypto';
import { Reader, vector } from '../base/bytes.js';
import { malformed, optional } from '../base/errors.js';
import { importPublicKey } from '../pki/signature.js';

const SHA_256 = 4;
const RSA = 1;
const ECDSA = 3;
const MIN_RSA_BITS = 2048;

/** `signature` is the whole element: two algorithm bytes, a length and the signature itself. */
export function verifyLogSignature(spki: Buffer, data: Buffer, signature: Buffer): boolean {
  const holds = optional(() => {
    const key = importPublicKey(spki);
    const reader = new Reader(signature, 'the signature');
    const [hash, algorithm, bytes] = [reader.uint(1), reader.uint(1), reader.vector(2)];
    reader.end();
    return hash === SHA_256 && algorithm === algorithmOf(key) && verify('sha256', data, key, bytes);
  });
  return holds ?? false;
}

export function signAsLog(privateKey: KeyObject, data: Buffer): Buffer {
  const algorithms = Buffer.of(SHA_256, algorithmOf(privateKey));
  return Buffer.concat([algorithms, vector(2, sign('sha256', data, privateKey))]);
}

export function checkLogKey(spki: Buffer): void {
  algorithmOf(importPublicKey(spki));
}

function algorithmOf({ asymmetricKeyType: type, asymmetricKeyDetails: details }: KeyObject): number {
  if (type === 'ec' && details?.namedCurve === 'prime256v1') return ECDSA;
  if (type === 'rsa' && (details?.modulusLength ?? 0) >= MIN_RSA_BITS) return RSA;
  throw malformed(`the key of a log must be ECDSA P-256, or RSA of at least ${MIN_RSA_BITS} bits`);
}
