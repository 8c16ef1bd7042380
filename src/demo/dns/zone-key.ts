import {
  createPrivateKey,
  type ED25519KeyPairOptions,
  generateKeyPairSync,
  type JsonWebKey,
  type KeyObject,
  sign,
} from 'node:crypto';
import { uint } from '../../base/bytes.js';
import { SECOND } from '../../base/clock.js';
import { invalidRequest } from '../../base/errors.js';
import { Type } from '../../dns/codes.js';
import type { ResourceRecord } from '../../dns/message.js';
import { type Name, nameToWire } from '../../dns/name.js';
import { dsDigest } from '../../dnssec/algorithms.js';
import { type Dnskey, parseDnskey } from '../../dnssec/records.js';
import { canonicalOrder } from '../../dnssec/rrset.js';
import { signedData, signedLabelCount } from '../../dnssec/signature.js';

export const KEY_FLAGS = { zone: 256, entry: 257 } as const;

export interface Validity {
  from: number;
  until: number;
}

// Exporting a freshly generated KeyObject can deadlock Node 20, so keys are generated in encoded form.
const DER: ED25519KeyPairOptions<'der', 'der'> = {
  publicKeyEncoding: { type: 'spki', format: 'der' },
  privateKeyEncoding: { type: 'pkcs8', format: 'der' },
};
/** Far too short for real use, but quick to make. */
const rsa = (): Buffer => generateKeyPairSync('rsa', { modulusLength: 1024, ...DER }).privateKey;
const ecdsa = (namedCurve: string) => (): Buffer =>
  generateKeyPairSync('ec', { namedCurve, ...DER }).privateKey;

const ALGORITHMS = new Map<number, { digest: string | null; generate: () => Buffer }>([
  [5, { digest: 'sha1', generate: rsa }],
  [7, { digest: 'sha1', generate: rsa }],
  [8, { digest: 'sha256', generate: rsa }],
  [10, { digest: 'sha512', generate: rsa }],
  [13, { digest: 'sha256', generate: ecdsa('P-256') }],
  [14, { digest: 'sha384', generate: ecdsa('P-384') }],
  [15, { digest: null, generate: () => generateKeyPairSync('ed25519', DER).privateKey }],
  [16, { digest: null, generate: () => generateKeyPairSync('ed448', DER).privateKey }],
]);

/** A fresh DNSSEC key that lives only in memory. */
export class ZoneKey {
  readonly dnskey: Dnskey;
  private readonly key: KeyObject;
  private readonly digest: string | null;

  constructor(
    readonly apex: Name,
    algorithm: number,
    flags: number,
  ) {
    const known = ALGORITHMS.get(algorithm);
    if (!known) throw invalidRequest(`zones cannot be signed with algorithm ${algorithm}`);
    this.digest = known.digest;
    this.key = createPrivateKey({ key: known.generate(), type: 'pkcs8', format: 'der' });
    const publicKey = publicKeyField(this.key.export({ format: 'jwk' }));
    this.dnskey = parseDnskey(Buffer.concat([uint(2, flags), Buffer.from([3, algorithm]), publicKey]));
  }

  /** The data of a DS record for this key. */
  ds(digestType: number): Buffer {
    const { keyTag, algorithm } = this.dnskey;
    const digest = dsDigest(this.apex, this.dnskey, digestType);
    return Buffer.concat([uint(2, keyTag), Buffer.from([algorithm, digestType]), digest]);
  }

  /** The RRSIG record for one RRset (RFC 4034 section 3.1). */
  sign(rrset: readonly ResourceRecord[], { from, until }: Validity): ResourceRecord {
    const { name, type, ttl } = rrset[0]!;
    const head = Buffer.concat([
      uint(2, type),
      Buffer.from([this.dnskey.algorithm, signedLabelCount(name)]),
      uint(4, ttl),
      ...[until, from].map((time) => uint(4, Math.floor(time / SECOND) % 2 ** 32)),
      uint(2, this.dnskey.keyTag),
      nameToWire(this.apex),
    ]);
    const rdatas = canonicalOrder(rrset.map((record) => record.rdata));
    const data = signedData(head, this.apex, { name, type, rdatas });
    const signature = sign(this.digest, data, { key: this.key, dsaEncoding: 'ieee-p1363' });
    return { ...rrset[0]!, type: Type.RRSIG, rdata: Buffer.concat([head, signature]) };
  }
}

/** RFC 3110 section 2, RFC 6605 section 4, RFC 8080 section 3. */
function publicKeyField({ e, n, x, y }: JsonWebKey): Buffer {
  const [first, second] = (e ? [e, n] : [x, y]).map((part) => Buffer.from(part ?? '', 'base64url'));
  return Buffer.concat([Buffer.from(e ? [first!.length] : []), first!, second!]);
}
