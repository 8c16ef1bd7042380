// The things that an identifier can name in a PKI: a certificate, or a bare key.
import { invalidRequest } from '../base/errors.js';
import { type Certificate, withoutDuplicates } from '../pki/certificate.js';
import { readMaterial } from '../pki/material.js';
import type { Oid } from '../pki/oid.js';
import type { DigestName } from '../pki/signature.js';
import { CA_CERTIFICATE, computeOdi, type ObjectType, type Odi, USER_CERTIFICATE } from './odi.js';

export interface Credential {
  certificate: Certificate | undefined;
  spki: Buffer;
}

export interface OdiOptions {
  digest?: DigestName;
  /** Names the key under this type, in place of the certificate. The draft assigned no type for keys. */
  keyType?: Oid;
}

/** Every certificate and public key in a file. */
export function readCredentials(input: Buffer | string): Credential[] {
  const { certificates, keys } = readMaterial(input);
  if (certificates.length + keys.length === 0)
    throw invalidRequest('there is no certificate or public key in it');
  return [
    ...withoutDuplicates(certificates).map(credentialOf),
    ...keys.map((spki) => ({ certificate: undefined, spki })),
  ];
}

export function credentialOf(certificate: Certificate): Credential {
  return { certificate, spki: certificate.spki };
}

export function odiOf(credential: Credential, options: OdiOptions = {}): Odi {
  const { type, data } = namedObject(credential, options.keyType);
  return computeOdi(type, data, options.digest);
}

export function namedObject(
  { certificate, spki }: Credential,
  keyType?: Oid,
): { type: ObjectType; data: Buffer } {
  if (keyType === CA_CERTIFICATE || keyType === USER_CERTIFICATE)
    throw invalidRequest(`${keyType} is the type of a certificate, and cannot name a key`);
  if (keyType !== undefined) return { type: { oid: keyType }, data: spki };
  if (!certificate)
    throw invalidRequest('the draft assigned no object type for a key, so one must be given as an OID');
  return { type: { oid: certificate.isCa ? CA_CERTIFICATE : USER_CERTIFICATE }, data: certificate.der };
}
