// The entries and leaves of draft-ietf-trans-rfc6962-bis-07, sections 3.3 and 3.5.
import { uint, vector } from '../../base/bytes.js';
import type { TbsCertificate } from '../../pki/certificate.js';
import { precertificateTbs } from './redaction.js';

const PRECERT_ENTRY_V2 = 3;
const LEAF_V2 = 1;

/** Unlike RFC 6962's, it does not cover the issuer's key. */
export function bisPrecertificateEntry(certificate: TbsCertificate): Buffer {
  return Buffer.concat([uint(2, PRECERT_ENTRY_V2), vector(3, precertificateTbs(certificate))]);
}

/** Unlike RFC 6962's, it has no leaf type. */
export function bisLeaf(timestampedEntry: Buffer): Buffer {
  return Buffer.concat([Buffer.of(LEAF_V2), timestampedEntry]);
}
