import { type Certificate, parseCertificate } from '../../src/pki/certificate.js';
import { type CertificateOptions, issueCertificate, type Issued } from '../../src/demo/certificates.js';
import { context, encodeCount, encodeDer, sequence, Tag } from '../../src/pki/der.js';
import { encodeOid } from '../../src/pki/oid.js';

export function authority(subject: string, issuer?: Issued, options: Partial<CertificateOptions> = {}) {
  return issueCertificate({ subject, issuer, ca: true, ...options });
}

export function server(issuer: Issued | undefined, options: Partial<CertificateOptions> = {}) {
  return issueCertificate({ subject: 'Server', issuer, dnsNames: ['www.example.com'], ...options });
}

export function withBrokenSignature({ der }: Certificate) {
  const bytes = Buffer.from(der);
  bytes[bytes.length - 1] ^= 1;
  return parseCertificate(bytes);
}

/** A certificates-only SignedData. */
export function pkcs7(...certificates: Buffer[]) {
  const signedData = sequence(
    encodeCount(1),
    encodeDer(Tag.SET),
    sequence(encodeOid('1.2.840.113549.1.7.1')),
    encodeDer(context(0), ...certificates),
    encodeDer(Tag.SET),
  );
  return sequence(encodeOid('1.2.840.113549.1.7.2'), encodeDer(context(0), signedData));
}
