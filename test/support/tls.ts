import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { issueCertificate } from '../../src/demo/certificates.js';
import { root } from './world.js';
import { scratch } from './process.js';

/** A certificate for a TLS server or client on loopback, and its files. */
export function tlsIdentity(subject: string, issuer = root) {
  const issued = issueCertificate({ subject, issuer, ipAddresses: ['127.0.0.1'] });
  const folder = scratch();
  const files = { certificate: join(folder, 'tls.pem'), key: join(folder, 'tls.key') };
  writeFileSync(files.certificate, issued.pem);
  writeFileSync(files.key, issued.keyPem);
  return { ...issued, files };
}
