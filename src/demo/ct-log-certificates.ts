// What a CA sends to a log, for the demo and the tests.
import { randomBytes, sign } from 'node:crypto';
import { sha256 } from '../base/bytes.js';
import { DAY, systemClock } from '../base/clock.js';
import { CONTENT_TYPE_ATTRIBUTE, MESSAGE_DIGEST_ATTRIBUTE } from '../ct/bis/cms.js';
import { POISON, sctListExtension } from '../ct/extensions.js';
import { SIGNED_DATA } from '../pki/containers.js';
import { context, encodeCount, encodeDer, sequence, Tag } from '../pki/der.js';
import { encodeOid, type Oid } from '../pki/oid.js';
import { DIGEST_OIDS } from '../pki/signature.js';
import {
  type CertificateOptions,
  type ExtensionOption,
  type Issued,
  issueCertificate,
  makeKeyPair,
} from './certificates.js';

export interface CertificatePlan {
  /** Signed by the issuer, or by a precertificate signing CA below it. */
  precertificate(signingCa?: Issued): Issued;
  /** With the encoded SCT list embedded, if one is given. */
  certificate(sctList?: Buffer): Issued;
}

/** Fixes the key, serial and dates (by default 90 days from now), so that both forms are of one certificate. */
export function planCertificate(options: CertificateOptions): CertificatePlan {
  const { notBefore = systemClock.now(), extensions = [] } = options;
  const serial = randomBytes(16).toString('hex');
  const fixed = { key: makeKeyPair(), serial, notBefore, notAfter: notBefore + 90 * DAY, ...options };
  const issue = (more: ExtensionOption[], issuer = options.issuer): Issued =>
    issueCertificate({ ...fixed, issuer, extensions: [...extensions, ...more] });
  return {
    precertificate: (signingCa) => issue([POISON], signingCa),
    certificate: (sctList) => issue(sctList ? [sctListExtension(sctList)] : []),
  };
}

/** A precertificate of the bis-07 dialect, as DER. */
export function signCmsPrecertificate(tbs: Buffer, { certificate, key }: Issued, contentType: Oid): Buffer {
  const set = (...members: Buffer[]): Buffer => encodeDer(Tag.SET, ...members);
  const digest = sequence(encodeOid(DIGEST_OIDS.sha256));
  const attributes = [
    sequence(encodeOid(CONTENT_TYPE_ATTRIBUTE), set(encodeOid(contentType))),
    sequence(encodeOid(MESSAGE_DIGEST_ATTRIBUTE), set(encodeDer(Tag.OCTET_STRING, sha256(tbs)))),
  ];
  const isRsa = key.privateKey.asymmetricKeyType === 'rsa';
  const signer = sequence(
    encodeCount(3),
    encodeDer(0x80, certificate.subjectKeyId!),
    digest,
    encodeDer(context(0), ...attributes),
    sequence(encodeOid(isRsa ? '1.2.840.113549.1.1.11' : '1.2.840.10045.4.3.2')),
    encodeDer(Tag.OCTET_STRING, sign('sha256', set(...attributes), key.privateKey)),
  );
  const content = sequence(encodeOid(contentType), encodeDer(context(0), encodeDer(Tag.OCTET_STRING, tbs)));
  const signedData = sequence(encodeCount(3), set(digest), content, set(signer));
  return sequence(encodeOid(SIGNED_DATA), encodeDer(context(0), signedData));
}
